/* The inner loops in plain C. */
#define PATH_TARGET
#include "plain_loops.h"
#include "power_spectrum.h"

static void decimate_int16(const struct fade_fir *fir, const int16_t *x, size_t n, float *out) {
    const int16_t *taps = fir->taps;
    for (size_t k = 0; k < n; k++, x += fir->ratio) {
        int32_t sum = 0;
        for (size_t i = 0; i < fir->tap_count; i++)
            sum += taps[i] * x[i];
        out[k] = ((float)sum - fir->offset) * fir->scale;
    }
}

static void decimate_float(const struct fade_fir *fir, const float *x, size_t n, float *out) {
    const float *taps = fir->taps;
    for (size_t k = 0; k < n; k++, x += fir->ratio) {
        float lane[8] = {0};
        for (size_t i = 0; i < fir->tap_count; i += 8)
            for (size_t j = 0; j < 8; j++)
                lane[j] += taps[i + j] * x[i + j];
        float sum = ((lane[0] + lane[4]) + (lane[1] + lane[5])) +
                    ((lane[2] + lane[6]) + (lane[3] + lane[7]));
        out[k] = (sum - fir->offset) * fir->scale;
    }
}

static void symmetric(const struct fade_fir *fir, const float *x, size_t n, float *out) {
    const float *taps = fir->taps;
    const size_t last = fir->tap_count - 1, centre = last / 2;
    for (size_t k = 0; k < n; k += 16, x += 16) {
        float sum[16] = {0};
        for (size_t first = 0; first < FADE_TAP_STRIDE; first++)
            for (size_t i = first; i < centre; i += FADE_TAP_STRIDE)
                for (size_t j = 0; j < 16; j++)
                    sum[j] += taps[i] * (x[i + j] + x[last - i + j]);
        for (size_t j = 0; j < 16; j++)
            out[k + j] = (sum[j] + taps[centre] * x[centre + j] - fir->offset) * fir->scale;
    }
}

const struct fade_path fade_portable_path = {
    .name = "portable",
    .decimate_int16 = decimate_int16,
    .decimate_float = decimate_float,
    .symmetric = symmetric,
    .add_moments = plain_add_moments,
    .add_range = plain_add_range,
    .find_crossing = plain_find_crossing,
    .sum_int16 = sum_int16,
    .count_clipped = count_clipped,
    .find_slots = find_slots,
    .power_spectrum = power_spectrum,
};
