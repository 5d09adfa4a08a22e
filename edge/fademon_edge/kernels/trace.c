/* The range and the sum of the samples in each step of a block. */
#define PATH_TARGET
#include "plain_loops.h"

#include <math.h>

void fade_trace_add(const struct fade_path *path, const struct fade_trace *trace,
                    const float *samples, size_t n, uint64_t offset) {
    /* Each step's end follows from the one before, since a Cortex-A9 divides in software. */
    const uint64_t steps = trace->steps, whole = trace->block_samples / steps,
                   part = trace->block_samples % steps;
    uint64_t step = offset * steps / trace->block_samples;
    const uint64_t rounded_up = (step + 1) * trace->block_samples + steps - 1;
    uint64_t end = rounded_up / steps, remainder = rounded_up % steps;

    for (; n; step++) {
        const size_t count = end - offset < n ? (size_t)(end - offset) : n;
        struct fade_moments moments = {0, 0, 0, samples[0], samples[0]};
        path->add_range(&moments, samples, count);
        if (trace->counts[step])
            widen_range(&moments, trace->minima[step], trace->maxima[step]);
        trace->minima[step] = moments.minimum;
        trace->maxima[step] = moments.maximum;
        trace->totals[step] += moments.total;
        trace->counts[step] += (uint32_t)count;

        samples += count, offset += count, n -= count;
        end += whole, remainder += part;
        if (remainder >= steps)
            end++, remainder -= steps;
    }
}

void fade_trace_take(const struct fade_trace *trace, float *rows) {
    const size_t steps = (size_t)trace->steps;
    for (size_t step = 0; step < steps; step++) {
        const uint32_t count = trace->counts[step];
        rows[step] = count ? trace->minima[step] : NAN;
        rows[steps + step] = count ? (float)(trace->totals[step] / count) : NAN;
        rows[2 * steps + step] = count ? trace->maxima[step] : NAN;
        trace->totals[step] = trace->counts[step] = 0;
    }
}
