/* Finds the paths that this processor can run. */
#include "path.h"

const struct fade_path *fade_path_at(size_t index) {
    const struct fade_path *paths[4];
    size_t count = 0;
#if defined(__x86_64__) && defined(__GNUC__)
    __builtin_cpu_init(); /* gcc's library does so as it loads, but Zig's does not */
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512vnni"))
        paths[count++] = &fade_avx512_path;
    if (__builtin_cpu_supports("avx2"))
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
