/* What numba's code needs around it: blocks of memory, with a count of their references.
 * The file that includes this one defines ALLOCATE, FREE and ADD. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define ALIGNMENT 64

typedef void destructor(void *data, size_t size, void *unused);
typedef void list_destructor(void *data);

/* Its data follows it, at a multiple of ALIGNMENT. Only a list's lies elsewhere, and can grow. */
typedef struct {
    size_t references, size;
    void *data;
    destructor *destroy;
    list_destructor *destroy_list;
    int is_list;
} block;

block *NRT_MemInfo_alloc_dtor(size_t size, destructor *destroy)
{
    block *made = size < SIZE_MAX / 2 ? ALLOCATE(sizeof *made + ALIGNMENT + size) : NULL;
    if (made) {
        uintptr_t data = ((uintptr_t)(made + 1) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
        *made = (block){1, size, (void *)data, destroy, NULL, 0};
    }
    return made;
}

block *NRT_MemInfo_alloc(size_t size)
{
    return NRT_MemInfo_alloc_dtor(size, NULL);
}

block *NRT_MemInfo_alloc_aligned(size_t size, unsigned alignment)
{
    return alignment <= ALIGNMENT ? NRT_MemInfo_alloc(size) : NULL;
}

block *NRT_MemInfo_new_varsize_dtor(size_t size, list_destructor *destroy)
{
    block *made = ALLOCATE(sizeof *made);
    void *data = made ? ALLOCATE(size) : NULL;
    if (!data) {
        FREE(made);
        return NULL;
    }
    *made = (block){1, size, data, NULL, destroy, 1};
    return made;
}

void *NRT_MemInfo_varsize_realloc(block *list, size_t size)
{
    void *data = ALLOCATE(size);
    if (data) {
        memcpy(data, list->data, size < list->size ? size : list->size);
        FREE(list->data);
        list->data = data;
        list->size = size;
    }
    return data;
}

void *NRT_MemInfo_data_fast(block *owner)
{
    return owner->data;
}

void NRT_incref(block *owner)
{
    if (owner)
        ADD(owner->references, 1);
}

void NRT_decref(block *owner)
{
    if (!owner || ADD(owner->references, -1))
        return;
    if (owner->destroy)
        owner->destroy(owner->data, owner->size, NULL);
    if (owner->destroy_list)
        owner->destroy_list(owner->data);
    if (owner->is_list)
        FREE(owner->data);
    FREE(owner);
}
