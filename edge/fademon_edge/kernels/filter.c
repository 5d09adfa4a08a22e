/* Streams samples through a path's FIR loops, by way of a window that stays in the cache. */
#include "path.h"

#include <stdlib.h>
#include <string.h>

enum { WINDOW_BYTES = 12 << 10 };

struct fade_filter {
    const struct fade_path *path;
    struct fade_fir fir; /* its taps are padded; `span` is the true count */
    size_t span, sample_bytes;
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
    filter->span = tap_count;
    filter->sample_bytes = int16_input ? sizeof(int16_t) : sizeof(float);
    const size_t outputs = round_up(WINDOW_BYTES / filter->sample_bytes / ratio + 1, FADE_BATCH);
    filter->capacity = (outputs - 1) * ratio + tap_count;

    void *own_taps = calloc(padded, filter->sample_bytes);
    filter->fir = (struct fade_fir){own_taps, padded, ratio, offset, scale};
    filter->window = calloc(outputs * ratio + padded, filter->sample_bytes);
    filter->outputs = calloc(outputs, sizeof(float));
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

/* Writes every output whose window is whole, and drops the samples that no later one needs. */
static size_t drain(struct fade_filter *filter, float *out) {
    if (filter->held < filter->span)
        return 0;
    const struct fade_fir *fir = &filter->fir;
    const size_t count = (filter->held - filter->span) / fir->ratio + 1;
    const void *window = filter->window;
    if (filter->sample_bytes == sizeof(int16_t))
        filter->path->decimate_int16(fir, window, count, filter->outputs);
    else if (fir->ratio > 1)
        filter->path->decimate_float(fir, window, count, filter->outputs);
    else
        filter->path->symmetric(fir, window, count, filter->outputs);
    memcpy(out, filter->outputs, count * sizeof(float));

    const size_t used = count * fir->ratio;
    filter->held -= used;
    memmove(filter->window, filter->window + used * filter->sample_bytes,
            filter->held * filter->sample_bytes);
    return count;
}

static size_t fitting(const struct fade_filter *filter, size_t n) {
    const size_t room = filter->capacity - filter->held;
    return n < room ? n : room;
}

size_t fade_filter_feed(struct fade_filter *filter, const void *samples, size_t n, float *out) {
    const size_t bytes = filter->sample_bytes;
    size_t written = 0;
    for (size_t done = 0, take; done < n; done += take) {
        take = fitting(filter, n - done);
        memcpy(filter->window + filter->held * bytes, (const char *)samples + done * bytes,
               take * bytes);
        filter->held += take;
        written += drain(filter, out + written);
    }
    return written;
}

size_t fade_filter_feed_checked(struct fade_filter *filter, const int16_t *samples, size_t n,
                                float *out, int16_t low, int16_t high, uint64_t *clipped) {
    size_t written = 0;
    for (size_t done = 0, take; done < n; done += take) {
        take = fitting(filter, n - done);
        int16_t *to = (int16_t *)(void *)filter->window + filter->held;
        if (filter->path->copy_checked(to, samples + done, take, low, high)) {
            uint32_t found = 0;
            for (size_t i = 0; i < take; i++)
                found += (to[i] <= low) | (to[i] >= high);
            *clipped += found;
        }
        filter->held += take;
        written += drain(filter, out + written);
    }
    return written;
}
