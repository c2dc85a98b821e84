/* Recognise files of headerless 8 kHz mu-law, each as a call, with no Python.
 *
 *     offhook build-c --static --grammar "builtin:digits?length=6" -o build
 *     cc examples/c/static.c -Ibuild -Lbuild -loffhook_static -lm -o build/static
 *     build/static first.ul second.ul
 */
#include <stdio.h>
#include <stdlib.h>

#include "offhook_static.h"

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
        const char *value = result->value ? result->value : result->text;
        if (result->status == OFFHOOK_MATCH)
            printf("%s: %s = %s (%.3f)\n", path, result->text, value, result->confidence);
        else
            printf("%s: no %s\n", path, result->status == OFFHOOK_NO_MATCH ? "match" : "input");
    }
}

int main(int argc, char **argv)
{
    offhook_options options = OFFHOOK_OPTIONS_INIT;
    options.encoding = OFFHOOK_MULAW;
    for (int i = 1; i < argc; i++) {
        FILE *line = fopen(argv[i], "rb");
        if (!line) {
            perror(argv[i]);
            return 2;
        }
        offhook_recognizer *call;
        check(offhook_new_recognizer(0, &options, &call));

        const offhook_result *results;
        unsigned char chunk[160]; /* 20 ms */
        size_t size;
        while ((size = fread(chunk, 1, sizeof chunk, line)) > 0) {
            check(offhook_feed(call, chunk, size, &results));
            show(argv[i], results);
        }
        check(offhook_finish(call, &results));
        show(argv[i], results);

        offhook_free_recognizer(call);
        fclose(line);
    }
    return 0;
}
