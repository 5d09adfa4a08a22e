/* Gathers frames from a stream, and sums their power spectra. */
#include "path.h"

#include <string.h>

/* How many of FADE_STEP_EDGES rising edges are below the power. */
static inline uint32_t step_of(const float *edges, float power) {
    uint32_t step = 0;
    for (uint32_t jump = (FADE_STEP_EDGES + 1) / 2; jump; jump /= 2)
        step += (edges[step + jump - 1] < power) * jump;
    return step;
}

static void add_frame(const struct fade_path *path, struct fade_periodogram *p) {
    const size_t size = p->frame_samples;
    struct fade_moments moments = {0};
    path->add_range(&moments, p->frame, size);
    const float mean = (float)(moments.total / (double)size);
    const float *power = path->power_spectrum(p->frame, mean, p->window, p->turns, size);
    for (size_t band = 0; band < p->band_count; band++) {
        float sum = 0;
        for (size_t bin = p->band_edges[band]; bin < p->band_edges[band + 1]; bin++)
            sum += power[bin] * p->bin_weights[bin];
        p->sums[band] += p->step_edges ? (double)step_of(p->step_edges, sum) : (double)sum;
    }
    p->frames++;
}

static size_t until_multiple(uint64_t position, uint64_t step) {
    return (size_t)((step - position % step) % step);
}

void fade_periodogram_feed(const struct fade_path *path, struct fade_periodogram *p,
                           const float *samples, size_t n, uint64_t position) {
    for (size_t next = 0;;) {
        next += until_multiple(position + next, p->filled ? p->stride : p->period);
        if (next >= n)
            return;
        const size_t left = (n - next - 1) / p->stride + 1, room = p->frame_samples - p->filled;
        const size_t take = left < room ? left : room;
        if (p->stride == 1)
            memcpy(p->frame + p->filled, samples + next, take * sizeof *samples);
        else
            for (size_t i = 0; i < take; i++)
                p->frame[p->filled + i] = samples[next + i * p->stride];
        next += take * p->stride;
        p->filled += take;
        if (p->filled < p->frame_samples)
            return;
        add_frame(path, p);
        p->filled = 0;
    }
}
