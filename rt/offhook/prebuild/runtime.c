/* What numba's code needs around it: counted blocks of memory. And which build suits the CPU. */
#include <stdint.h>
#include <stdlib.h>

#define ALIGNMENT 64
#define EXPORTED __attribute__((visibility("default")))

typedef void destructor(void *data, size_t size, void *unused);

/* The data follows it, at the next multiple of ALIGNMENT. */
typedef struct {
    size_t references;
    destructor *destroy;
    void *data;
    size_t size;
} block;

block *NRT_MemInfo_alloc_dtor(size_t size, destructor *destroy)
{
    block *made = size < SIZE_MAX / 2 ? malloc(sizeof *made + ALIGNMENT + size) : NULL;
    if (made) {
        uintptr_t data = ((uintptr_t)(made + 1) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
        *made = (block){1, destroy, (void *)data, size};
    }
    return made;
}

block *NRT_MemInfo_alloc_aligned(size_t size, unsigned alignment)
{
    return alignment <= ALIGNMENT ? NRT_MemInfo_alloc_dtor(size, NULL) : NULL;
}

void *NRT_MemInfo_data_fast(block *owner)
{
    return owner->data;
}

void NRT_incref(block *owner)
{
    if (owner)
        __atomic_fetch_add(&owner->references, 1, __ATOMIC_RELAXED);
}

void NRT_decref(block *owner)
{
    if (owner && __atomic_sub_fetch(&owner->references, 1, __ATOMIC_ACQ_REL) == 0) {
        if (owner->destroy)
            owner->destroy(owner->data, owner->size, NULL);
        free(owner);
    }
}

EXPORTED void offhook_release(int64_t owner)
{
    NRT_decref((block *)(intptr_t)owner);
}

#ifdef __x86_64__
#include <cpuid.h>

#define HAS(bits, wanted) (((bits) & (wanted)) == (wanted))

/* 1 for x86-64-v3, and 2 for x86-64-v4 with VNNI, if the system also saves their registers. */
EXPORTED int offhook_cpu_level(void)
{
    unsigned a, b, c, d, extended, saved;
    const unsigned basic = bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_FMA
        | bit_MOVBE | bit_OSXSAVE | bit_AVX | bit_F16C;
    const unsigned wide = bit_AVX512F | bit_AVX512DQ | bit_AVX512CD | bit_AVX512BW | bit_AVX512VL;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !HAS(c, basic)
        || !__get_cpuid(0x80000001, &a, &b, &extended, &d) || !HAS(extended, bit_LZCNT)
        || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !HAS(b, bit_AVX2 | bit_BMI | bit_BMI2))
        return 0;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!HAS(saved, 0x06))
        return 0;
    return HAS(saved, 0xe6) && HAS(b, wide) && HAS(c, bit_AVX512VNNI) ? 2 : 1;
}
#else
EXPORTED int offhook_cpu_level(void)
{
    return 0;
}
#endif
