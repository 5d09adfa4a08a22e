/* The inner loops, of which each instruction set has its own.
 *
 * Every path does its floating-point operations in the order given here, so all agree to the bit.
 * A loop may compute up to FADE_BATCH - 1 outputs more than it is asked for, reading and writing
 * accordingly: callers leave room, and in return no loop needs a scalar tail.
 */
#pragma once
#include "kernels.h"

enum {
    FADE_BATCH = 64,
    FADE_SUM_SAMPLES = 1 << 16,
    FADE_INT16_TAP_STEP = 16, /* decimators' taps are padded with zeros to these multiples */
    FADE_FLOAT_TAP_STEP = 8,
};

struct fade_fir {
    const void *taps;
    size_t tap_count, ratio;
    float offset, scale;
};

struct fade_moments {
    double total, total_squares, total_step_squares;
    float minimum, maximum;
};

struct fade_path {
    const char *name;

    /* Copies exactly n samples. Returns whether any is at or past `low` or `high`. */
    int (*copy_checked)(int16_t *to, const int16_t *from, size_t n, int16_t low, int16_t high);

    /* Sums exactly n samples, at most FADE_SUM_SAMPLES. */
    int32_t (*sum_int16)(const int16_t *x, size_t n);

    /* Sums exactly, in int32. */
    void (*decimate_int16)(const struct fade_fir *fir, const int16_t *x, size_t n, float *out);

    /* Tap i adds to lane i % 8; then ((0 + 4) + (1 + 5)) + ((2 + 6) + (3 + 7)). */
    void (*decimate_float)(const struct fade_fir *fir, const float *x, size_t n, float *out);

    /* From the ends inward, tap * (early + late); the centre tap last. */
    void (*symmetric)(const struct fade_fir *fir, const float *x, size_t n, float *out);

    /* Adds exactly n samples, and the steps to them from x[-1] on. The sums may round differently
     * on each path. */
    void (*add_moments)(struct fade_moments *moments, const float *x, size_t n);
};

extern const struct fade_path fade_portable_path, fade_avx2_path, fade_neon_path;

int fade_portable_copy_checked(int16_t *to, const int16_t *from, size_t n, int16_t low,
                               int16_t high);
int32_t fade_portable_sum_int16(const int16_t *x, size_t n);
void fade_portable_add_moments(struct fade_moments *moments, const float *x, size_t n);
