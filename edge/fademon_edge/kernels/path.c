/* Finds the paths that this processor can run. */
#include "path.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <cpuid.h>

enum x86_level { X86_UNKNOWN, X86_PLAIN, X86_AVX2, X86_AVX512 };

/* The bits of XCR0 by which the system says that it saves those registers. */
enum { SAVES_AVX = 0x06, SAVES_AVX512 = 0xE6 };

/* Not __builtin_cpu_supports, which is always false with Zig's library. */
static enum x86_level x86_level(void) {
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE))
        return X86_PLAIN;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if ((saved & SAVES_AVX) != SAVES_AVX || !__get_cpuid_count(7, 0, &a, &b, &c, &d) ||
        !(b & bit_AVX2))
        return X86_PLAIN;
    const unsigned avx512 = bit_AVX512F | bit_AVX512BW | bit_AVX512VL;
    if ((saved & SAVES_AVX512) != SAVES_AVX512 || (b & avx512) != avx512 || !(c & bit_AVX512VNNI))
        return X86_AVX2;
    return X86_AVX512;
}
#endif

const struct fade_path *fade_path_at(size_t index) {
    const struct fade_path *paths[4];
    size_t count = 0;
#if defined(__x86_64__) && defined(__GNUC__)
    static _Atomic enum x86_level known; /* a virtual machine answers CPUID slowly */
    if (known == X86_UNKNOWN)
        known = x86_level();
    if (known >= X86_AVX512)
        paths[count++] = &fade_avx512_path;
    if (known >= X86_AVX2)
        paths[count++] = &fade_avx2_path;
#endif
#if defined(__ARM_NEON)
    paths[count++] = &fade_neon_path;
#endif
    paths[count++] = &fade_portable_path;
    return index < count ? paths[index] : NULL;
}

const char *fade_path_name(const struct fade_path *path) {
    return path->name;
}
