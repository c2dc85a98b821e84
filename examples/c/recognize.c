/* Recognise files of headerless 8 kHz mu-law, each as a call on a thread of its own.
 *
 *     offhook build-c -o build
 *     cc examples/c/recognize.c -Ibuild -Lbuild -loffhook -Wl,-rpath,"$PWD/build" -pthread \
 *         -o build/recognize
 *     build/recognize builtin:digits first.ul second.ul
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "offhook.h"

/* All the calls share these. */
static offhook_model *model;
static offhook_network *network;

static void check(offhook_code code)
{
    if (code != OFFHOOK_OK) {
        fprintf(stderr, "error %d: %s\n", code, offhook_last_error());
        exit(2);
    }
}

static void show(const char *path, const offhook_result *result)
{
    for (; result; result = result->next) {
        if (result->status == OFFHOOK_MATCH)
            printf("%s: %s = %s (%.2f)\n", path, result->text, result->value, result->confidence);
        else
            printf("%s: no %s\n", path, result->status == OFFHOOK_NO_MATCH ? "match" : "input");
    }
}

static void *take_call(void *path)
{
    FILE *line = fopen(path, "rb");
    if (!line) {
        perror(path);
        exit(2);
    }
    offhook_options options = OFFHOOK_OPTIONS_INIT;
    options.encoding = OFFHOOK_MULAW;
    offhook_recognizer *call;
    check(offhook_new_recognizer(model, network, &options, &call));

    const offhook_result *results;
    unsigned char chunk[160]; /* 20 ms */
    size_t size;
    while ((size = fread(chunk, 1, sizeof chunk, line)) > 0) {
        check(offhook_feed(call, chunk, size, &results));
        show(path, results);
    }
    check(offhook_finish(call, &results));
    show(path, results);

    check(offhook_free_recognizer(call));
    fclose(line);
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fprintf(stderr, "usage: %s GRAMMAR FILE...\n", argv[0]);
        return 2;
    }
    check(offhook_load_model(NULL, &model));
    check(offhook_compile_grammar(model, argv[1], NULL, 1, &network));

    int count = argc - 2;
    pthread_t threads[count];
    for (int i = 0; i < count; i++) {
        if (pthread_create(&threads[i], NULL, take_call, argv[i + 2]) != 0) {
            fprintf(stderr, "%s: cannot start a thread\n", argv[i + 2]);
            return 2;
        }
    }
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);

    check(offhook_free_network(network));
    check(offhook_free_model(model));
    return 0;
}
