/* Use the library as a switch uses a module: loaded privately, from a thread with a small stack. */
#include <dlfcn.h>
#include <locale.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>

#include "offhook.h"

static void *library;

#define FIND(name) ((__typeof__(name) *)dlsym(library, #name))

static void *load_model(void *unused)
{
    offhook_model *model;
    offhook_code code = FIND(offhook_load_model)(NULL, &model);
    printf("%d %s\n", code, FIND(offhook_last_error)());
    return unused;
}

static int is_default(int number)
{
    return signal(number, SIG_DFL) == SIG_DFL;
}

int main(int argc, char **argv)
{
    signal(SIGINT, SIG_DFL);
    signal(SIGPIPE, SIG_DFL);
    library = dlopen(argv[argc - 1], RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        puts(dlerror());
        return 1;
    }
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 240 << 10);
    for (int i = 0; i < 2; i++) { /* the second comes after the thread that started Python ended */
        pthread_t thread;
        pthread_create(&thread, &small, load_model, NULL);
        pthread_join(thread, NULL);
    }
    printf("signals %s, locale %s\n", is_default(SIGINT) && is_default(SIGPIPE) ? "kept" : "taken",
           setlocale(LC_ALL, NULL));
    return dlclose(library);
}
