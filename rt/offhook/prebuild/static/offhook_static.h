/* Offhook, a streaming speech recogniser for telephone lines, with its model and grammars built in.
 * C99 or C++. Link liboffhook_static.a and -lm.
 *
 * Errors. Functions return OFFHOOK_OK or a code, and none aborts or exits.
 *
 * Memory. A recogniser takes one block from malloc when it is made, and nothing later. Strings are
 * UTF-8 and end in a zero. Those that the library gives are its own: copy what you want to keep.
 *
 * Threads. Recognisers share nothing that changes. Use each from one thread at a time.
 *
 * Times are seconds of audio, counted from the making of the recogniser. Confidence is from 0 to 1.
 */
#ifndef OFFHOOK_STATIC_H
#define OFFHOOK_STATIC_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct offhook_recognizer offhook_recognizer; /* the state of one call */

typedef enum {
    OFFHOOK_OK = 0,
    OFFHOOK_ERROR_ARGUMENT = 2, /* a NULL, no such grammar or key, or a setting out of range */
    OFFHOOK_ERROR_MEMORY = 8    /* the recogniser's block is full; it can now only be freed */
} offhook_code;

/* One line about this thread's latest error, or "". */
const char *offhook_last_error(void);

/* The rate, in hertz, that all audio must have. */
double offhook_sample_rate(void);

/* Grammars count from 0, in the order of the build. This gives one's name there, or NULL. */
const char *offhook_grammar_name(int grammar);

/* ---- Settings ---- */

#define OFFHOOK_DEFAULT (-1) /* for any number below, and for the grammar in offhook_listen */
#define OFFHOOK_NEVER (-2)   /* for a timer: switch it off */

/* The timers of MRCPv2, in seconds of audio. Begin with OFFHOOK_TIMERS_INIT. */
typedef struct {
    double no_input;          /* until speech or a key begins */
    double speech_complete;   /* of silence, after a match that cannot be extended */
    double speech_incomplete; /* of silence, after anything else */
    double recognition;       /* for a whole utterance */
    double inter_digit;       /* between keys */
    double terminator;        /* for the terminating key, after keys that cannot be extended */
} offhook_timers;

#define OFFHOOK_TIMERS_INIT {-1, -1, -1, -1, -1, -1}

typedef enum {
    OFFHOOK_PCM16 = 0, /* signed, in the machine's byte order */
    OFFHOOK_MULAW = 1,
    OFFHOOK_ALAW = 2
} offhook_encoding;

/* Begin with OFFHOOK_OPTIONS_INIT, then change what you need. */
typedef struct {
    offhook_encoding encoding;
    int whole;            /* if not 0, all the audio is one utterance, which offhook_finish gives */
    double threshold;     /* the least confidence of a match; 0 rejects nothing */
    int nbest;            /* how many distinct texts to give, from 1 to 50 */
    char terminating_key; /* the key that ends keyed input, or 0 for none */
    double beam;          /* of the search, in nats */
    int max_active;       /* the cap on the search's tokens */
    offhook_timers timers;
    size_t memory; /* bytes for the recogniser's block. 0 gives an ample one, mostly never touched */
} offhook_options;

#define OFFHOOK_OPTIONS_INIT {OFFHOOK_PCM16, 0, -1, 1, '#', -1, -1, OFFHOOK_TIMERS_INIT, 0}

/* ---- Results ---- */

typedef enum { OFFHOOK_MATCH = 0, OFFHOOK_NO_MATCH = 1, OFFHOOK_NO_INPUT = 2 } offhook_status;
typedef enum { OFFHOOK_SPEECH = 0, OFFHOOK_KEYS = 1 } offhook_mode;

typedef struct {
    const char *word;
    double start, end, confidence;
} offhook_word;

typedef struct {
    const char *name;
    const char *value; /* a string as it is, and anything else as JSON */
} offhook_slot;

typedef struct {
    const char *text;
    double confidence;
} offhook_alternative;

/* One utterance. Only a match has text, words, slots and a value. */
typedef struct offhook_result {
    const struct offhook_result *next; /* the next utterance that ended, or NULL */
    offhook_status status;
    offhook_mode mode;
    const char *text;
    const char *value; /* written as a slot's is. NULL if it is no match, or a script must run */
    double start, end, confidence;
    const offhook_word *words;
    size_t word_count;
    const offhook_slot *slots;
    size_t slot_count;
    const offhook_alternative *alternatives; /* best first; in a no-match, what was refused */
    size_t alternative_count;
    const char *reason;  /* for a no-match, such as "low-confidence"; else "" */
    const char *grammar; /* which part matched, of a network compiled from several; else "" */
    int cut_off;         /* 1 if the recognition timer ended it */
} offhook_result;

/* ---- Calls ---- */

/* With NULL `options`, the audio is PCM and every setting is its default. */
offhook_code offhook_new_recognizer(int grammar, const offhook_options *options,
                                    offhook_recognizer **recognizer);

/* The next three set `*results` to the first utterance that ended, or to NULL if none did. Results
 * last until the next of these three on the same recogniser, or until it is freed. */

/* Take any number of bytes of audio, even half a sample. */
offhook_code offhook_feed(offhook_recognizer *recognizer, const void *audio, size_t bytes,
                          const offhook_result **results);

/* Take keys that arrived beside the audio, such as "12#". Tones in the audio are heard anyway. */
offhook_code offhook_press(offhook_recognizer *recognizer, const char *keys,
                           const offhook_result **results);

/* Give what the end of the audio completes. More audio may follow, on the same line. */
offhook_code offhook_finish(offhook_recognizer *recognizer, const offhook_result **results);

/* Begin the next question, dropping any unfinished answer. OFFHOOK_DEFAULT keeps the grammar, and
 * NULL the timers. If `hold` is not 0, the no-input timer waits for offhook_start_timers. */
offhook_code offhook_listen(offhook_recognizer *recognizer, int grammar,
                            const offhook_timers *timers, int hold);

offhook_code offhook_start_timers(offhook_recognizer *recognizer);

/* The words so far. They last until the next offhook_partial on this recogniser, or its freeing. */
offhook_code offhook_partial(offhook_recognizer *recognizer, const char **text);

/* 1 if speech or keys have begun and not yet ended, which is the sign to stop a prompt; else 0. */
offhook_code offhook_speaking(offhook_recognizer *recognizer, int *speaking);

/* How much of its block a recogniser has needed so far, from which to choose `memory`. */
size_t offhook_peak_memory(const offhook_recognizer *recognizer);

/* NULL does no harm. */
void offhook_free_recognizer(offhook_recognizer *recognizer);

#ifdef __cplusplus
}
#endif

#endif
