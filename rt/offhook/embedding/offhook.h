/* Offhook, a streaming speech recogniser for telephone lines. C99 or C++.
 *
 * Errors. Each function returns OFFHOOK_OK or an error code, and offhook_last_error says why.
 * None aborts or exits. After an error, what the function would have given is NULL or 0.
 *
 * Handles. Models, networks and recognisers are yours until you free them. A handle is a serial
 * number, not an address, so one that is NULL, freed or of another kind is OFFHOOK_ERROR_HANDLE.
 *
 * Memory. Strings are UTF-8 and end in a zero. The library keeps no pointer that you pass in. The
 * results and strings that it gives are its own: never free them, and copy what you want to keep.
 *
 * Threads. All threads may share models and networks. A recogniser may move between threads, but
 * a second use of it at the same moment is OFFHOOK_ERROR_BUSY. Fork only before the first call.
 *
 * Times are seconds of audio, counted from the making of the recogniser. Confidence is from 0 to 1.
 */
#ifndef OFFHOOK_H
#define OFFHOOK_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct offhook_model offhook_model;
typedef struct offhook_network offhook_network;       /* a compiled grammar */
typedef struct offhook_recognizer offhook_recognizer; /* the state of one call */

/* ---- Errors ---- */

typedef enum {
    OFFHOOK_OK = 0,
    OFFHOOK_ERROR_START = 1,    /* Python, or Offhook in it, could not start; this is final */
    OFFHOOK_ERROR_ARGUMENT = 2, /* a NULL, text that is not UTF-8, or a setting out of range */
    OFFHOOK_ERROR_HANDLE = 3,   /* a handle that is NULL, freed or of another kind */
    OFFHOOK_ERROR_BUSY = 4,     /* a recogniser in another thread, or a model with recognisers */
    OFFHOOK_ERROR_MODEL = 5,    /* a model or network that is missing, damaged or mismatched */
    OFFHOOK_ERROR_GRAMMAR = 6,  /* a grammar that cannot be read or compiled */
    OFFHOOK_ERROR_LEXICON = 7,  /* words with no pronunciation, or a bad lexicon file */
    OFFHOOK_ERROR_MEMORY = 8,
    OFFHOOK_ERROR_OTHER = 9
} offhook_code;

/* One line about this thread's latest error, or "". It lasts until the thread's next error. */
const char *offhook_last_error(void);

/* Start the Python interpreter inside the library. The other functions do so when they need to. */
offhook_code offhook_start(void);

/* ---- Models ---- */

/* `source` is a shipped model's name, a path, or NULL for the default model. This also loads the
 * model's kernels, and compiles any that were not prebuilt: do it before you take calls. */
offhook_code offhook_load_model(const char *source, offhook_model **model);

/* While any of its recognisers exists, this is OFFHOOK_ERROR_BUSY and the model stays. */
offhook_code offhook_free_model(offhook_model *model);

/* ---- Grammars ---- */

/* `source` is the path of a grammar, or a builtin such as "builtin:digits?length=4". `lexicon` is
 * the path of your own pronunciations, or NULL. If `guess` is 0, a word that neither it nor the
 * model's dictionary has is OFFHOOK_ERROR_LEXICON. */
offhook_code offhook_compile_grammar(offhook_model *model, const char *source, const char *lexicon,
                                     int guess, offhook_network **network);

/* The same from the text of a grammar: JSGF, SRGS, ARPA, or a phrase on each line. The text may
 * refer to builtins, but not to files. */
offhook_code offhook_compile_text(offhook_model *model, const char *text, const char *lexicon,
                                  int guess, offhook_network **network);

offhook_code offhook_save_network(offhook_network *network, const char *path);

/* Map a file that offhook_save_network or `offhook compile` wrote for this model. */
offhook_code offhook_load_network(offhook_model *model, const char *path,
                                  offhook_network **network);

/* Safe at any time: a recogniser keeps the network that it is listening with. */
offhook_code offhook_free_network(offhook_network *network);

/* ---- Settings ---- */

#define OFFHOOK_DEFAULT (-1) /* for a timer, `threshold`, `beam` or `max_active` */
#define OFFHOOK_NEVER (-2)   /* for a timer: switch it off */

/* The timers of MRCPv2, in seconds of audio. Begin with OFFHOOK_TIMERS_INIT. */
typedef struct {
    double no_input;          /* until speech or a key begins */
    double speech_complete;   /* of silence, after a match that cannot be extended */
    double speech_incomplete; /* of silence, after anything else */
    double recognition;       /* for a whole utterance */
    double inter_digit;       /* between keys */
} offhook_timers;

#define OFFHOOK_TIMERS_INIT \
    {OFFHOOK_DEFAULT, OFFHOOK_DEFAULT, OFFHOOK_DEFAULT, OFFHOOK_DEFAULT, OFFHOOK_DEFAULT}

typedef enum {
    OFFHOOK_PCM16 = 0, /* signed, in the machine's byte order */
    OFFHOOK_MULAW = 1,
    OFFHOOK_ALAW = 2
} offhook_encoding;

/* Begin with OFFHOOK_OPTIONS_INIT, then change what you need. */
typedef struct {
    size_t size;        /* of this struct, so that later releases can add to it */
    double sample_rate; /* in hertz */
    offhook_encoding encoding;
    int whole;            /* if not 0, all the audio is one utterance, which offhook_finish gives */
    double threshold;     /* the least confidence of a match; 0 rejects nothing */
    int nbest;            /* how many distinct texts to give */
    char terminating_key; /* the key that ends keyed input, or 0 for none */
    double beam;          /* of the search, in nats */
    int max_active;       /* the cap on the search's tokens */
    offhook_timers timers;
} offhook_options;

#define OFFHOOK_OPTIONS_INIT \
    {sizeof(offhook_options), 8000, OFFHOOK_PCM16, 0, OFFHOOK_DEFAULT, 1, '#', \
     OFFHOOK_DEFAULT, OFFHOOK_DEFAULT, OFFHOOK_TIMERS_INIT}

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

/* One utterance. Only a match has text, words, slots and a value. No string is NULL. */
typedef struct offhook_result {
    const struct offhook_result *next; /* the next utterance that ended, or NULL */
    offhook_status status;
    offhook_mode mode;
    const char *text;
    const char *value; /* what the grammar's tags made, written as a slot's is; or "" */
    double start, end, confidence;
    const offhook_word *words;
    size_t word_count;
    const offhook_slot *slots;
    size_t slot_count;
    const offhook_alternative *alternatives; /* best first; in a no-match, what was refused */
    size_t alternative_count;
    const char *json; /* everything, as `offhook recognize --json` prints it, without "file" */
} offhook_result;

/* The next three tell more of a result, and what they give lasts as long as it does. Pass the
 * address that the library gave: that of a copy is OFFHOOK_ERROR_HANDLE. */

/* Why it is a no-match: "low-confidence", "incomplete", "too-long", "outside-grammar",
 * "failed-check" or "tag-error". For any other result, "". */
offhook_code offhook_result_reason(const offhook_result *result, const char **reason);

/* Which of the grammar's tags failed and how, or "". */
offhook_code offhook_result_error(const offhook_result *result, const char **error);

/* Every tag of the sentence, as written and in order, and then NULL. */
offhook_code offhook_result_tags(const offhook_result *result, const char *const **tags);

/* ---- Calls ---- */

/* With NULL `options`, the audio is 8 kHz PCM and every setting is its default. */
offhook_code offhook_new_recognizer(offhook_model *model, offhook_network *network,
                                    const offhook_options *options,
                                    offhook_recognizer **recognizer);

/* The next four set `*results` to the first utterance that ended, or to NULL if none did. Results
 * last until the next of these four on the same recogniser, or until it is freed. */

/* Take any number of bytes of audio, even half a sample. */
offhook_code offhook_feed(offhook_recognizer *recognizer, const void *audio, size_t bytes,
                          const offhook_result **results);

/* The same while a prompt plays. `played` is what was sent to the caller over the same time, in the
 * audio's own format, and its echo is removed. If it is the shorter, silence follows it. */
offhook_code offhook_feed_played(offhook_recognizer *recognizer, const void *audio, size_t bytes,
                                 const void *played, size_t played_bytes,
                                 const offhook_result **results);

/* Take keys that arrived beside the audio, such as "12#". Tones in the audio are heard anyway. */
offhook_code offhook_press(offhook_recognizer *recognizer, const char *keys,
                           const offhook_result **results);

/* Give what the end of the audio completes. More audio may follow, on the same line. */
offhook_code offhook_finish(offhook_recognizer *recognizer, const offhook_result **results);

/* Begin the next question, dropping any unfinished answer. A NULL `network` or `timers` stays as
 * it was. If `hold` is not 0, the no-input timer waits for offhook_start_timers. */
offhook_code offhook_listen(offhook_recognizer *recognizer, offhook_network *network,
                            const offhook_timers *timers, int hold);

offhook_code offhook_start_timers(offhook_recognizer *recognizer);

/* The words so far. They last until the next offhook_partial on this recogniser, or its freeing. */
offhook_code offhook_partial(offhook_recognizer *recognizer, const char **text);

/* 1 if speech or keys have begun and not yet ended, which is the sign to stop a prompt; else 0. */
offhook_code offhook_speaking(offhook_recognizer *recognizer, int *speaking);

offhook_code offhook_free_recognizer(offhook_recognizer *recognizer);

#ifdef __cplusplus
}
#endif

#endif
