/* What the core has besides its kernels: memory from libc, and which build suits the CPU. */
#include <stdlib.h>

#define ALLOCATE malloc
#define FREE free
#define ADD(count, change) __atomic_add_fetch(&(count), change, __ATOMIC_ACQ_REL)
#include "runtime.c"

#define EXPORTED __attribute__((visibility("default")))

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
