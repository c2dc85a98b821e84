/* A recogniser's one block of memory, dealt out by best fit. With first fit, small pieces would
 * break up the room of a large one, and the peak would creep. */
#include <stddef.h>
#include <stdint.h>

/* The header of a piece, and the unit of its size. */
typedef struct {
    size_t units; /* this one included */
    size_t is_taken;
} piece;

typedef struct {
    piece *first, *end;
    piece *unused; /* all from here on is free, and perhaps untouched */
    piece *peak;
} pool;

static void start_pool(pool *own, void *memory, size_t bytes)
{
    size_t skipped = -(uintptr_t)memory % sizeof(piece);
    own->first = own->unused = own->peak = (piece *)((char *)memory + skipped);
    own->end = own->first + (bytes > skipped ? (bytes - skipped) / sizeof(piece) : 0);
}

static void *take(pool *own, size_t bytes)
{
    size_t units = bytes / sizeof(piece) + 2;
    piece *at = own->first, *best = NULL;
    for (; at < own->unused; at += at->units) {
        if (at->is_taken)
            continue;
        while (at + at->units < own->unused && !at[at->units].is_taken)
            at->units += at[at->units].units;
        if (at + at->units == own->unused) {
            own->unused = at;
            break;
        }
        if (at->units >= units && (!best || at->units < best->units))
            best = at;
    }
    if (best) {
        if (best->units > units)
            best[units] = (piece){best->units - units, 0};
        *best = (piece){units, 1};
        return best + 1;
    }
    if (units > (size_t)(own->end - at))
        return NULL;
    *at = (piece){units, 1};
    own->unused = at + units;
    own->peak = own->unused > own->peak ? own->unused : own->peak;
    return at + 1;
}

static void give_back(void *data)
{
    if (data)
        ((piece *)data)[-1].is_taken = 0;
}
