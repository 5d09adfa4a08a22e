/* The inner loops in plain C. */
#include "path.h"

int fade_portable_copy_checked(int16_t *to, const int16_t *from, size_t n, int16_t low,
                               int16_t high) {
    int outside = 0;
    for (size_t i = 0; i < n; i++) {
        to[i] = from[i];
        outside |= (from[i] <= low) | (from[i] >= high);
    }
    return outside;
}

int32_t fade_portable_sum_int16(const int16_t *x, size_t n) {
    int32_t sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += x[i];
    return sum;
}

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
        for (size_t i = 0; i < centre; i++)
            for (size_t j = 0; j < 16; j++)
                sum[j] += taps[i] * (x[i + j] + x[last - i + j]);
        for (size_t j = 0; j < 16; j++)
            out[k + j] = (sum[j] + taps[centre] * x[centre + j] - fir->offset) * fir->scale;
    }
}

void fade_portable_add_moments(struct fade_moments *moments, const float *x, size_t n) {
    struct fade_moments m = *moments;
    double previous = x[-1];
    for (size_t i = 0; i < n; i++) {
        const double sample = x[i], step = sample - previous;
        m.total += sample;
        m.total_squares += sample * sample;
        m.total_step_squares += step * step;
        m.minimum = x[i] < m.minimum ? x[i] : m.minimum;
        m.maximum = x[i] > m.maximum ? x[i] : m.maximum;
        previous = sample;
    }
    *moments = m;
}

const struct fade_path fade_portable_path = {
    .name = "portable",
    .copy_checked = fade_portable_copy_checked,
    .sum_int16 = fade_portable_sum_int16,
    .decimate_int16 = decimate_int16,
    .decimate_float = decimate_float,
    .symmetric = symmetric,
    .add_moments = fade_portable_add_moments,
};
