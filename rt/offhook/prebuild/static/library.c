/* The functions of offhook_static.h. They check arguments and copy; the kernels do all the rest. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "baked.h"
#include "offhook_static.h"
#include "pool.c"

#define TIMERS 6
#define CHUNK 512 /* samples that are decoded at a time */
#define MOST_NBEST 50
/* An ample block has this for the front end, the scorer and the results. And it has this for each
 * token that each path of the N-best may hold: twice over, since `listen` makes a new search. */
#define FIXED_BYTES (4 << 20)
#define TOKEN_BYTES 1024
#define SPARE_PATHS 11 /* which a check on the value may add */

struct offhook_recognizer {
    pool memory;
    int64_t state;
    int grammar, has_failed;
    offhook_encoding encoding;
    unsigned char odd_byte[1];
    size_t odd_bytes;
    offhook_result *first, *last;
    char *partial;
};

static _Thread_local offhook_recognizer *current;
static _Thread_local const char *last_error = "";

#define ALLOCATE(bytes) take(&current->memory, bytes)
#define FREE give_back
#define ADD(count, change) ((count) += (change))
#include "../runtime.c"

/* From compiling.py, in the form that ../entries.py gives them. */
enum { KERNEL_FAILED = 1, KERNEL_TRUE };
int offhook_kernel_new(int64_t *out, int64_t grammar, int64_t whole, double threshold,
                       int64_t nbest, int64_t key, int64_t beam, int64_t max_active);
int offhook_kernel_set_timers(int64_t *out, int64_t state, const double *seconds, int64_t count);
int offhook_kernel_listen(int64_t *out, int64_t state, int64_t grammar, int64_t hold);
int offhook_kernel_feed(int64_t *out, int64_t state, const int16_t *samples, int64_t count);
int offhook_kernel_finish(int64_t *out, int64_t state, const int16_t *samples, int64_t count);
int offhook_kernel_press(int64_t *out, int64_t state, int64_t key);
int offhook_kernel_start_timers(int64_t *out, int64_t state);
int offhook_kernel_partial(int64_t *out, int64_t state);
int offhook_kernel_speaking(int64_t *out, int64_t state);

/* A verdict's rows: one for an alternative, and then one for each of its words. */
typedef union {
    struct { double place, word_count, unused, confidence; } head;
    struct { double label, start, end, confidence; } word;
} row;

static offhook_code refuse(const char *cause)
{
    last_error = cause;
    return OFFHOOK_ERROR_ARGUMENT;
}

static offhook_code outcome(offhook_recognizer *own, int has_failed)
{
    own->has_failed |= has_failed;
    if (!own->has_failed)
        return OFFHOOK_OK;
    last_error = "the recogniser ran out of memory; make a new one with a larger `memory`";
    return OFFHOOK_ERROR_MEMORY;
}

static offhook_code enter(offhook_recognizer *own, int has_arguments)
{
    if (!own || !has_arguments)
        return refuse("an argument is NULL");
    current = own;
    return outcome(own, 0);
}

/* ---- Results ---- */

static const char *word_of(const row *word)
{
    int label = (int)word->word.label;
    return label < 0 ? key_names[-1 - label] : words_of[current->grammar][label];
}

static size_t text_size(const row *head)
{
    size_t size = 1;
    for (int k = 1; k <= head->head.word_count; k++)
        size += strlen(word_of(head + k)) + 1;
    return size;
}

static char *write_text(const row *head, char *text)
{
    char *end = text;
    for (int k = 1; k <= head->head.word_count; k++) {
        size_t length = strlen(word_of(head + k));
        if (k > 1)
            *end++ = ' ';
        end = (char *)memcpy(end, word_of(head + k), length) + length;
    }
    *end = 0;
    return text;
}

static const row *next_head(const row *head)
{
    return head + 1 + (int)head->head.word_count;
}

/* `meaning` is as `interpret` in meaning.py gives it. */
static void read_meaning(offhook_result *result, offhook_slot *slots, const char *meaning,
                         const char *end)
{
    for (size_t place = 0; meaning < end; place++, meaning += strlen(meaning) + 1) {
        if (place == 0)
            result->grammar = meaning;
        else if (place == 1)
            result->value = meaning;
        else if (place % 2 == 0)
            slots[result->slot_count].name = meaning;
        else
            slots[result->slot_count++].value = meaning;
    }
}

/* The kernels call this with each result. It and all that it points to are one piece. */
void offhook_give(int64_t status, int64_t is_keys, int64_t reason, int64_t is_cut_off, double start,
                  double end, const row *rows, int64_t count, const char *meaning, int64_t length)
{
    size_t strings = 0, size = sizeof(offhook_result) + count * sizeof(offhook_word) + length;
    for (int64_t k = 0; k < length; k++)
        strings += !meaning[k];
    size += count * sizeof(offhook_alternative) + strings * sizeof(offhook_slot);
    for (const row *head = rows; head < rows + count; head = next_head(head))
        size += text_size(head);
    offhook_result *result = ALLOCATE(size);
    if (outcome(current, !result))
        return;
    offhook_word *words = (offhook_word *)(result + 1);
    offhook_alternative *alternatives = (offhook_alternative *)(words + count);
    offhook_slot *slots = (offhook_slot *)(alternatives + count);
    char *text = (char *)memcpy(slots + strings, meaning, length) + length;
    *result = (offhook_result){
        .status = status, .mode = is_keys, .text = "", .start = start, .end = end,
        .confidence = count ? rows->head.confidence : 0, .words = words, .slots = slots,
        .alternatives = alternatives, .reason = reasons[reason], .grammar = "",
        .cut_off = (int)is_cut_off};
    read_meaning(result, slots, text - length, text);
    for (const row *head = rows; head < rows + count; text += text_size(head), head = next_head(head))
        alternatives[result->alternative_count++] =
            (offhook_alternative){write_text(head, text), head->head.confidence};
    if (status == OFFHOOK_MATCH) {
        result->text = alternatives->text;
        for (const row *at = rows + 1; at < next_head(rows); at++)
            words[result->word_count++] =
                (offhook_word){word_of(at), at->word.start, at->word.end, at->word.confidence};
    }
    if (current->last)
        current->last->next = result;
    else
        current->first = result;
    current->last = result;
}

static offhook_code begin_results(offhook_recognizer *own, int has_input,
                                  const offhook_result **results)
{
    if (results)
        *results = NULL;
    offhook_code code = enter(own, has_input && results);
    if (!code) {
        for (const offhook_result *old = own->first; old; old = old->next)
            FREE((void *)old);
        own->first = own->last = NULL;
    }
    return code;
}

static offhook_code end_results(offhook_recognizer *own, int has_failed,
                                const offhook_result **results)
{
    *results = own->first;
    return outcome(own, has_failed);
}

/* ---- Settings ---- */

static double chosen(double given, double usual)
{
    return given == OFFHOOK_DEFAULT ? usual : given;
}

static int is_within(double value, double least, double most)
{
    return value >= least && value <= most;
}

static int key_number(char key)
{
    const char *found = key ? strchr(KEYS, key >= 'a' && key <= 'd' ? key - 'a' + 'A' : key) : NULL;
    return found ? (int)(strlen(KEYS) - strlen(found)) : -1;
}

static offhook_code read_timers(const offhook_timers *given, double *seconds)
{
    const double each[TIMERS] = {given->no_input,    given->speech_complete,
                                 given->speech_incomplete, given->recognition,
                                 given->inter_digit, given->terminator};
    for (int k = 0; k < TIMERS; k++) {
        seconds[k] = chosen(each[k], usual_timers[k]);
        if (seconds[k] != OFFHOOK_NEVER && !is_within(seconds[k], 0, 1e6))
            return refuse("a timer must be from 0 to 1e6 seconds, the default, or OFFHOOK_NEVER");
    }
    return OFFHOOK_OK;
}

static offhook_code complete_options(offhook_options *own)
{
    own->threshold = chosen(own->threshold, USUAL_THRESHOLD);
    own->nbest = (int)chosen(own->nbest, 1);
    own->beam = chosen(own->beam, USUAL_BEAM);
    own->max_active = (int)chosen(own->max_active, USUAL_MAX_ACTIVE);
    if (!is_within(own->encoding, OFFHOOK_PCM16, OFFHOOK_ALAW))
        return refuse("there is no such encoding");
    if (!is_within(own->threshold, 0, 1))
        return refuse("threshold must be from 0 to 1");
    if (!is_within(own->nbest, 1, MOST_NBEST))
        return refuse("nbest must be from 1 to 50");
    if (!is_within(own->beam, 0.1, 4000))
        return refuse("beam must be from 0.1 to 4000");
    if (!is_within(own->max_active, 1, 1e6))
        return refuse("max_active must be from 1 to 1000000");
    if (own->terminating_key && key_number(own->terminating_key) < 0)
        return refuse("terminating_key must be one of " KEYS " or 0");
    size_t tokens = (4 * (size_t)own->max_active + 1024) * (own->nbest + SPARE_PATHS);
    own->memory = own->memory ? own->memory : FIXED_BYTES + TOKEN_BYTES * tokens;
    return OFFHOOK_OK;
}

/* ---- The interface ---- */

const char *offhook_last_error(void)
{
    return last_error;
}

double offhook_sample_rate(void)
{
    return SAMPLE_RATE;
}

const char *offhook_grammar_name(int grammar)
{
    return grammar >= 0 && grammar < GRAMMARS ? grammar_names[grammar] : NULL;
}

offhook_code offhook_new_recognizer(int grammar, const offhook_options *options,
                                    offhook_recognizer **recognizer)
{
    offhook_options settings = OFFHOOK_OPTIONS_INIT;
    if (!recognizer)
        return refuse("an argument is NULL");
    *recognizer = NULL;
    settings = options ? *options : settings;
    if (!offhook_grammar_name(grammar))
        return refuse("the library has no grammar of that number");
    offhook_code code = complete_options(&settings);
    if (code)
        return code;
    offhook_recognizer *own = settings.memory > sizeof *own ? malloc(settings.memory) : NULL;
    if (!own) {
        last_error = "the recogniser's block cannot be had; choose another size in `memory`";
        return OFFHOOK_ERROR_MEMORY;
    }
    *own = (offhook_recognizer){.grammar = grammar, .encoding = settings.encoding};
    start_pool(&own->memory, own + 1, settings.memory - sizeof *own);
    current = own;
    own->has_failed = offhook_kernel_new(
        &own->state, grammar, settings.whole != 0, settings.threshold, settings.nbest,
        key_number(settings.terminating_key), llrint(settings.beam * NAT), settings.max_active);
    code = offhook_listen(own, grammar, &settings.timers, 0);
    if (code)
        free(own);
    else
        *recognizer = own;
    return code;
}

offhook_code offhook_listen(offhook_recognizer *own, int grammar, const offhook_timers *timers,
                            int hold)
{
    double seconds[TIMERS];
    offhook_code code = enter(own, 1);
    if (code || (timers && (code = read_timers(timers, seconds))))
        return code;
    grammar = (int)chosen(grammar, own->grammar);
    if (!offhook_grammar_name(grammar))
        return refuse("the library has no grammar of that number");
    own->grammar = grammar;
    return outcome(own, (timers && offhook_kernel_set_timers(NULL, own->state, seconds, TIMERS))
                            || offhook_kernel_listen(NULL, own->state, grammar, hold != 0));
}

offhook_code offhook_start_timers(offhook_recognizer *own)
{
    offhook_code code = enter(own, 1);
    return code ? code : outcome(own, offhook_kernel_start_timers(NULL, own->state));
}

/* Decode the start of the audio, set how many samples that gave, and return how many bytes. */
static size_t decode(offhook_recognizer *own, const unsigned char *audio, size_t bytes,
                     int16_t *samples, size_t *count)
{
    if (own->encoding != OFFHOOK_PCM16) {
        const int16_t *levels = own->encoding == OFFHOOK_MULAW ? mulaw_levels : alaw_levels;
        for (*count = 0; *count < bytes && *count < CHUNK; ++*count)
            samples[*count] = levels[audio[*count]];
        return *count;
    }
    size_t held = own->odd_bytes, taken = bytes < 2 * CHUNK - held ? bytes : 2 * CHUNK - held;
    memcpy(samples, own->odd_byte, held);
    memcpy((char *)samples + held, audio, taken);
    *count = (held + taken) / 2;
    own->odd_bytes = (held + taken) % 2;
    own->odd_byte[0] = audio[taken - 1];
    return taken;
}

offhook_code offhook_feed(offhook_recognizer *own, const void *audio, size_t bytes,
                          const offhook_result **results)
{
    offhook_code code = begin_results(own, audio || !bytes, results);
    if (code)
        return code;
    int16_t samples[CHUNK];
    for (size_t done = 0, count; done < bytes && !own->has_failed;) {
        done += decode(own, (const unsigned char *)audio + done, bytes - done, samples, &count);
        outcome(own, offhook_kernel_feed(NULL, own->state, samples, count));
    }
    return end_results(own, 0, results);
}

offhook_code offhook_press(offhook_recognizer *own, const char *keys,
                           const offhook_result **results)
{
    offhook_code code = begin_results(own, keys != NULL, results);
    if (code)
        return code;
    for (const char *key = keys; *key; key++)
        if (key_number(*key) < 0)
            return refuse("keys must be among " KEYS);
    for (; *keys && !own->has_failed; keys++)
        outcome(own, offhook_kernel_press(NULL, own->state, key_number(*keys)));
    return end_results(own, 0, results);
}

offhook_code offhook_finish(offhook_recognizer *own, const offhook_result **results)
{
    const int16_t none = 0;
    offhook_code code = begin_results(own, 1, results);
    if (code)
        return code;
    own->odd_bytes = 0;
    return end_results(own, offhook_kernel_finish(NULL, own->state, &none, 0), results);
}

offhook_code offhook_partial(offhook_recognizer *own, const char **text)
{
    int64_t array[4]; /* its owner, its address and its shape */
    if (text)
        *text = NULL;
    offhook_code code = enter(own, text != NULL);
    if (code || (code = outcome(own, offhook_kernel_partial(array, own->state))))
        return code;
    const row *rows = (const row *)(intptr_t)array[1];
    FREE(own->partial);
    own->partial = ALLOCATE(text_size(rows));
    *text = own->partial ? write_text(rows, own->partial) : NULL;
    NRT_decref((block *)(intptr_t)array[0]);
    return outcome(own, !*text);
}

offhook_code offhook_speaking(offhook_recognizer *own, int *speaking)
{
    offhook_code code = enter(own, speaking != NULL);
    int status = code ? 0 : offhook_kernel_speaking(NULL, own->state);
    if (speaking)
        *speaking = status == KERNEL_TRUE;
    return code ? code : outcome(own, status == KERNEL_FAILED);
}

size_t offhook_peak_memory(const offhook_recognizer *own)
{
    return own ? (size_t)((const char *)own->memory.peak - (const char *)own) : 0;
}

void offhook_free_recognizer(offhook_recognizer *own)
{
    free(own);
}
