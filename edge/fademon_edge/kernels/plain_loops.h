/* Loops in plain C that every path shares, whole or as its scalar tail.
 *
 * The compiler vectorises the integer ones well. Define PATH_TARGET before including this, so that
 * it does so for the path's instruction set.
 */
#pragma once
#include "path.h"

#include <string.h>

enum { CACHE_LINE_BYTES = 64 };

/* Positive floats sort as their bits do, and as int32 the bits of all others sort below them. */
PATH_TARGET static inline int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

PATH_TARGET static inline struct fade_grid grid_of(float lowest_level, size_t levels, int shift) {
    const int32_t lowest = bits_of(lowest_level);
    return (struct fade_grid){lowest, lowest + ((int32_t)(levels - 1) << shift) + 1, shift};
}

PATH_TARGET static inline int32_t level_bin(struct fade_grid grid, float sample) {
    int32_t bits = bits_of(sample);
    bits = bits < grid.lowest_bits ? grid.lowest_bits : bits;
    bits = bits > grid.highest_bits ? grid.highest_bits : bits;
    return (bits - grid.lowest_bits + (1 << grid.shift) - 1) >> grid.shift;
}

/* Given the bins of the two samples before x in bins[0] and bins[1], appends those of x. Then gives
 * a slot to each of n samples, from the one before x, now that its successor is known:
 * bin * FADE_SLOTS_A_BIN, plus how many of its two pairs it is the maximum of, plus 4 for every
 * other sample, so that an increment need not wait for the one before. */
PATH_TARGET static inline void find_slots(struct fade_grid grid, const float *restrict x, size_t n,
                                          int32_t *restrict bins, uint32_t *restrict slots) {
    for (size_t i = 0; i < n; i++)
        bins[i + 2] = level_bin(grid, x[i]);
    for (uint32_t i = 0; i < (uint32_t)n; i++, bins++)
        slots[i] =
            (uint32_t)(bins[1] * FADE_SLOTS_A_BIN + (bins[1] >= bins[0]) + (bins[1] > bins[2])) +
            i % 2 * 4;
}

PATH_TARGET static inline void add_slots(uint32_t *slot_counts, const uint32_t *slots, size_t n) {
#pragma GCC unroll 8
    for (size_t i = 0; i < n; i++)
        slot_counts[slots[i]]++;
}

/* Fetches the first stage's input for `outputs` more, and gives the address that follows it. */
PATH_TARGET static inline uintptr_t fetch_upcoming(const struct fade_fir *fir, uintptr_t address,
                                                   size_t outputs) {
    const uintptr_t end = address + outputs * fir->upcoming_step;
    for (; address < end; address += CACHE_LINE_BYTES)
        __builtin_prefetch((const void *)address, 0, 2);
    return end;
}

/* Of at most FADE_SUM_SAMPLES. */
PATH_TARGET static inline int32_t sum_int16(const int16_t *x, size_t n) {
    int32_t sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += x[i];
    return sum;
}

/* Samples at or past `low` or `high`. Usually there are none, which is cheaper to find out. */
PATH_TARGET static inline size_t count_clipped(const int16_t *x, size_t n, int16_t low,
                                               int16_t high) {
    int16_t least = INT16_MAX, most = INT16_MIN;
#pragma GCC unroll 4
    for (size_t i = 0; i < n; i++) {
        least = x[i] < least ? x[i] : least;
        most = x[i] > most ? x[i] : most;
    }
    uint32_t clipped = 0;
    if (least <= low || most >= high)
        for (size_t i = 0; i < n; i++)
            clipped += (x[i] <= low) | (x[i] >= high);
    return clipped;
}

PATH_TARGET static inline void add_to_sums(struct fade_moments *m, double previous, double sample) {
    m->total += sample;
    m->total_squares += sample * sample;
    m->total_step_squares += (sample - previous) * (sample - previous);
}

PATH_TARGET static inline void widen_range(struct fade_moments *m, float least, float most) {
    m->minimum = least < m->minimum ? least : m->minimum;
    m->maximum = most > m->maximum ? most : m->maximum;
}

PATH_TARGET static inline void plain_add_moments(struct fade_moments *moments, const float *x,
                                                 size_t n) {
    struct fade_moments m = *moments;
    double previous = x[-1];
    for (size_t i = 0; i < n; i++) {
        add_to_sums(&m, previous, x[i]);
        widen_range(&m, x[i], x[i]);
        previous = x[i];
    }
    *moments = m;
}

PATH_TARGET static inline void plain_add_range(struct fade_moments *moments, const float *x,
                                               size_t n) {
    struct fade_moments m = *moments;
    for (size_t i = 0; i < n; i++) {
        m.total += x[i];
        widen_range(&m, x[i], x[i]);
    }
    *moments = m;
}

/* `floor` may be minus infinity, whose bits do not sort. */
PATH_TARGET static inline size_t plain_find_crossing(const float *x, size_t n, float floor,
                                                     float ceiling) {
    const int32_t least = floor > 0 ? bits_of(floor) + 1 : INT32_MIN;
    const uint32_t width = (uint32_t)bits_of(ceiling) - (uint32_t)least;
    size_t i = 0;
    while (i < n && (uint32_t)bits_of(x[i]) - (uint32_t)least <= width)
        i++;
    return i;
}
