/* Streams samples through a path's FIR loops, in batches that stay in the cache.
 *
 * Most are filtered where they lie. Those at the ends of a call pass through a window, which
 * carries them to the next call and gives the loops the room that they need.
 */
#include "path.h"

#include <stdlib.h>
#include <string.h>

enum { BATCH_BYTES = 12 << 10 };

struct fade_filter {
    const struct fade_path *path;
    struct fade_fir fir;
    size_t sample_bytes, batch; /* outputs at a time */
    int watches_clipping;
    int16_t low, high;
    size_t held, capacity; /* samples in `window`, which starts at the next output's first */
    char *window;
    float *outputs;
};

static size_t round_up(size_t n, size_t step) {
    return (n + step - 1) / step * step;
}

struct fade_filter *fade_filter_new(const struct fade_path *path, const float *taps,
                                    size_t tap_count, size_t ratio, int int16_input, float offset,
                                    float scale) {
    struct fade_filter *filter = calloc(1, sizeof *filter);
    if (!filter)
        return NULL;
    const size_t step = int16_input ? FADE_INT16_TAP_STEP : ratio > 1 ? FADE_FLOAT_TAP_STEP : 1;
    const size_t padded = round_up(tap_count, step);
    filter->path = path;
    filter->sample_bytes = int16_input ? sizeof(int16_t) : sizeof(float);
    filter->batch = round_up(BATCH_BYTES / filter->sample_bytes / ratio + 1,
                             step > 1 ? FADE_DECIMATOR_BATCH : FADE_SYMMETRIC_BATCH);
    filter->capacity = (filter->batch - 1) * ratio + tap_count;

    void *own_taps = calloc(padded, filter->sample_bytes);
    filter->fir = (struct fade_fir){own_taps, padded, ratio, tap_count, offset, scale, NULL, 0};
    filter->window = calloc(filter->batch * ratio + padded, filter->sample_bytes);
    filter->outputs = calloc(filter->batch, sizeof(float));
    if (!own_taps || !filter->window || !filter->outputs) {
        fade_filter_free(filter);
        return NULL;
    }
    for (size_t i = 0; i < tap_count; i++) {
        if (int16_input)
            ((int16_t *)own_taps)[i] = (int16_t)taps[i];
        else
            ((float *)own_taps)[i] = taps[i];
    }
    return filter;
}

void fade_filter_free(struct fade_filter *filter) {
    free((void *)filter->fir.taps);
    free(filter->window);
    free(filter->outputs);
    free(filter);
}

void fade_filter_reset(struct fade_filter *filter) {
    filter->held = 0;
}

void fade_filter_watch_clipping(struct fade_filter *filter, int16_t low, int16_t high) {
    filter->watches_clipping = filter->sample_bytes == sizeof(int16_t);
    filter->low = low;
    filter->high = high;
}

static void run(const struct fade_filter *filter, const void *x, size_t outputs, float *out) {
    if (filter->sample_bytes == sizeof(int16_t))
        filter->path->decimate_int16(&filter->fir, x, outputs, out);
    else if (filter->fir.ratio > 1)
        filter->path->decimate_float(&filter->fir, x, outputs, out);
    else
        filter->path->symmetric(&filter->fir, x, outputs, out);
}

/* Writes every output that the window holds whole, and drops the samples that none later needs. */
static size_t drain(struct fade_filter *filter, float *out) {
    const struct fade_fir *fir = &filter->fir;
    if (filter->held < fir->span)
        return 0;
    const size_t outputs = (filter->held - fir->span) / fir->ratio + 1, used = outputs * fir->ratio;
    run(filter, filter->window, outputs, filter->outputs);
    memcpy(out, filter->outputs, outputs * sizeof(float));
    filter->held -= used;
    memmove(filter->window, filter->window + used * filter->sample_bytes,
            filter->held * filter->sample_bytes);
    return outputs;
}

/* How far a filter has come through one call's samples. */
struct progress {
    size_t taken, checked, outputs, clipped;
};

/* Takes a batch of the `n` samples, or what is left of them. */
static void advance(struct fade_filter *filter, const void *samples, size_t n, struct progress *at,
                    float *out) {
    const size_t bytes = filter->sample_bytes, stride = filter->batch * filter->fir.ratio;
    const size_t held = filter->held, left = n - at->taken;
    const char *next = (const char *)samples + at->taken * bytes;
    if (held <= at->taken && left + held >= stride + filter->fir.tap_count) {
        /* The window's samples are still in the caller's array, with a whole batch to come. */
        run(filter, next - held * bytes, filter->batch, out + at->outputs);
        at->taken = at->taken - held + stride;
        filter->held = 0;
        at->outputs += filter->batch;
    } else {
        const size_t room = filter->capacity - held, take = left < room ? left : room;
        memcpy(filter->window + held * bytes, next, take * bytes);
        at->taken += take;
        filter->held += take;
        at->outputs += drain(filter, out + at->outputs);
    }
    if (filter->watches_clipping && at->taken > at->checked) { /* while they are in the cache */
        at->clipped +=
            filter->path->count_clipped((const int16_t *)samples + at->checked,
                                        at->taken - at->checked, filter->low, filter->high);
        at->checked = at->taken;
    }
}

size_t fade_filter_feed(struct fade_filter *filter, const float *samples, size_t n, float *out) {
    struct progress at = {0};
    while (at.taken < n)
        advance(filter, samples, n, &at, out);
    return at.outputs;
}

struct fade_fed fade_filters_feed(struct fade_filter *first, struct fade_filter *second,
                                  const void *samples, size_t n, float *between, float *out) {
    struct progress early = {0}, late = {0};
    const size_t bytes = first->sample_bytes, turn = second->batch + second->fir.tap_count;
    while (early.taken < n) {
        advance(first, samples, n, &early, between);
        if (early.outputs - late.taken >= turn) {
            second->fir.upcoming = (const char *)samples + early.taken * bytes;
            second->fir.upcoming_step = first->fir.ratio * bytes;
            advance(second, between, early.outputs, &late, out);
        }
    }
    second->fir.upcoming_step = 0;
    while (late.taken < early.outputs)
        advance(second, between, early.outputs, &late, out);
    return (struct fade_fed){early.outputs, late.outputs, early.clipped};
}
