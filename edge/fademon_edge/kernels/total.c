/* Sums a recording's samples, whose mean sets its thresholds. */
#include "path.h"

int64_t fade_sum_int16(const struct fade_path *path, const int16_t *samples, size_t n) {
    int64_t sum = 0;
    for (size_t i = 0; i < n; i += FADE_SUM_SAMPLES)
        sum += path->sum_int16(samples + i, n - i < FADE_SUM_SAMPLES ? n - i : FADE_SUM_SAMPLES);
    return sum;
}
