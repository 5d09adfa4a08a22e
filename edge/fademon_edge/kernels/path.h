/* The inner loops, of which each instruction set has its own.
 *
 * Every path does its floating-point operations in the order given here, so all agree to the bit,
 * except that the Cortex-A9's filters flush values under 1e-38 to zero.
 * The three filters may round the number of outputs up to a whole batch, reading
 * and writing accordingly: callers leave room, and in return no filter needs a scalar tail.
 */
#pragma once
#include "kernels.h"

enum {
    FADE_DECIMATOR_BATCH = 16,
    FADE_SYMMETRIC_BATCH = 128,
    FADE_TAP_STRIDE = 16,
    FADE_INT16_TAP_STEP = 16, /* decimators' taps are padded with zeros to these multiples */
    FADE_FLOAT_TAP_STEP = 8,
    FADE_SUM_SAMPLES = 1 << 16,
    FADE_SLOTS_A_BIN = 8,
};

struct fade_fir {
    const void *taps;
    size_t tap_count, ratio; /* with the padding */
    size_t span;             /* without */
    float offset, scale;
    /* The first stage waits on memory and the last on arithmetic, so the last may fetch what the
     * first reads next: `upcoming_step` bytes for each output. */
    const char *upcoming;
    size_t upcoming_step;
};

struct fade_moments {
    double total, total_squares, total_step_squares;
    float minimum, maximum;
};

struct fade_grid {
    int32_t lowest_bits,
        highest_bits; /* of the first level, and of the least float past the last */
    int32_t shift;    /* a level has this many low bits of zero */
};

struct fade_path {
    const char *name;

    /* Sums exactly, in int32. May read `ratio` samples past the last window. */
    void (*decimate_int16)(const struct fade_fir *fir, const int16_t *x, size_t n, float *out);

    /* Tap i adds to lane i % 8; then ((0 + 4) + (1 + 5)) + ((2 + 6) + (3 + 7)). */
    void (*decimate_float)(const struct fade_fir *fir, const float *x, size_t n, float *out);

    /* tap * (early + late) for taps 0, 16, 32..., then 1, 17, 33..., and the centre tap last. In
     * that order the widest vectors can use each load several times. */
    void (*symmetric)(const struct fade_fir *fir, const float *x, size_t n, float *out);

    /* Adds samples, and the steps to them from x[-1] on. These sums alone may round differently on
     * each path. */
    void (*add_moments)(struct fade_moments *moments, const float *x, size_t n);

    /* The same, but for the total and the range alone. */
    void (*add_range)(struct fade_moments *moments, const float *x, size_t n);

    /* The first i at which x[i] is at or below `floor` or above `ceiling`, or n. */
    size_t (*find_crossing)(const float *x, size_t n, float floor, float ceiling);

    /* These three are described in plain_loops.h. */
    int32_t (*sum_int16)(const int16_t *x, size_t n);
    size_t (*count_clipped)(const int16_t *x, size_t n, int16_t low, int16_t high);
    void (*find_slots)(struct fade_grid grid, const float *x, size_t n, int32_t *bins,
                       uint32_t *slots);

    /* Gives size / 2 + 1 powers, which lie within `frame`. The rest is as in fade_periodogram. */
    const float *(*power_spectrum)(float *frame, float mean, const float *window,
                                   const float *turns, size_t size);
};

extern const struct fade_path fade_portable_path, fade_neon_path, fade_avx2_path, fade_avx512_path;

/* What AVX-512 would not speed up. */
void fade_avx2_decimate_int16(const struct fade_fir *fir, const int16_t *x, size_t n, float *out);
void fade_avx2_decimate_float(const struct fade_fir *fir, const float *x, size_t n, float *out);
void fade_avx2_add_range(struct fade_moments *moments, const float *x, size_t n);
