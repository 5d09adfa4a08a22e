/* The power spectrum of one real frame, in plain C for each path's compiler to vectorise.
 *
 * The board has no FFT library for C, and a call to NumPy's takes several times as long as this.
 * Define PATH_TARGET before including it.
 */
#pragma once
#include "path.h"

/* One radix-2 pass of Stockham's transform, which needs no bit reversal. Each array has `count`
 * real parts, then as many imaginary ones. */
PATH_TARGET static inline __attribute__((always_inline)) void
stockham_pass(const float *restrict x, float *restrict y, const float *restrict turns, size_t count,
              size_t stride) {
    for (size_t start = 0; start < count / 2; start += stride) {
        const float cosine = turns[2 * start], sine = turns[count + 2 * start];
        const float *early = x + start, *late = early + count / 2;
        float *sums = y + 2 * start, *differences = sums + stride;
#pragma GCC ivdep
        for (size_t i = 0; i < stride; i++) {
            const float real = early[i] - late[i], imaginary = early[count + i] - late[count + i];
            sums[i] = early[i] + late[i];
            sums[count + i] = early[count + i] + late[count + i];
            differences[i] = real * cosine + imaginary * sine;
            differences[count + i] = imaginary * cosine - real * sine;
        }
    }
}

/* Even samples are taken as real parts and odd ones as imaginary, which halves the transform. */
PATH_TARGET static inline const float *power_spectrum(float *frame, float mean,
                                                      const float *restrict window,
                                                      const float *restrict turns, size_t size) {
    const size_t count = size / 2;
    float *x = frame + size, *y = frame;
    for (size_t i = 0; i < count; i++) {
        x[i] = (y[2 * i] - mean) * window[2 * i];
        x[count + i] = (y[2 * i + 1] - mean) * window[2 * i + 1];
    }
    for (size_t stride = 1; stride < count; stride *= 2) {
        if (stride == 1) /* short inner loops vectorise only if their length is a constant */
            stockham_pass(x, y, turns, count, 1);
        else if (stride == 2)
            stockham_pass(x, y, turns, count, 2);
        else if (stride == 4)
            stockham_pass(x, y, turns, count, 4);
        else if (stride == 8)
            stockham_pass(x, y, turns, count, 8);
        else
            stockham_pass(x, y, turns, count, stride);
        float *done = y;
        y = x, x = done;
    }
    y[0] = (x[0] + x[count]) * (x[0] + x[count]);
    y[count] = (x[0] - x[count]) * (x[0] - x[count]);
#pragma GCC ivdep
    for (size_t k = 1; k < count; k++) { /* the spectra of the even and the odd samples, joined */
        const float even_real = x[k] + x[count - k], even_imaginary = x[count + k] - x[size - k];
        const float odd_real = x[count + k] + x[size - k], odd_imaginary = x[count - k] - x[k];
        const float cosine = turns[k], sine = turns[count + k];
        const float real = even_real + odd_real * cosine + odd_imaginary * sine;
        const float imaginary = even_imaginary + odd_imaginary * cosine - odd_real * sine;
        y[k] = (real * real + imaginary * imaginary) / 4;
    }
    return y;
}
