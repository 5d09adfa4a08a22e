/* Filters and counters for one stream of samples. cffi reads this file too, less its # lines.
 *
 * Memory is fixed when an object is made; `*_new` returns NULL if there is none. State carries
 * from one call to the next, so results never depend on how a stream is split. Samples must be
 * finite. An object belongs to one thread at a time, and there is no other state.
 */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* The vector paths that this processor can run, fastest first, then NULL. All give the same bits.
 */
struct fade_path;
const struct fade_path *fade_path_at(size_t index);
const char *fade_path_name(const struct fade_path *path);

/* A FIR filter that keeps one output in `ratio`: (sum(taps * samples) - offset) * scale.
 * With `int16_input` the taps must be whole numbers that fit int16 and sum to at most 65535, and
 * samples are int16; otherwise samples are float. With a ratio of 1 the taps must be symmetric
 * and odd in number. There must be at least `ratio` taps. */
struct fade_filter;
struct fade_filter *fade_filter_new(const struct fade_path *path, const float *taps,
                                    size_t tap_count, size_t ratio, int int16_input, float offset,
                                    float scale);
void fade_filter_free(struct fade_filter *filter);

/* Forgets the samples held. The next output comes once a whole window has arrived. */
void fade_filter_reset(struct fade_filter *filter);

/* From now on, count the int16 samples that are at or past `low` or `high`. */
void fade_filter_watch_clipping(struct fade_filter *filter, int16_t low, int16_t high);

/* For a filter that takes float with a ratio of 1. Gives how many of `out`, at most n, it wrote. */
size_t fade_filter_feed(struct fade_filter *filter, const float *samples, size_t n, float *out);

struct fade_fed {
    size_t between, outputs, clipped;
};

/* Feeds `first`, and its outputs to `second`, which takes float with a ratio of 1. `between` and
 * `out` get the outputs of each, and need room for n / ratio + 1 values. */
struct fade_fed fade_filters_feed(struct fade_filter *first, struct fade_filter *second,
                                  const void *samples, size_t n, float *between, float *out);

/* Exact. */
int64_t fade_sum_int16(const struct fade_path *path, const int16_t *samples, size_t n);

/* What a counter saw in one unbroken segment, besides its tables. */
struct fade_counts {
    uint32_t samples;
    float first, last, minimum, maximum;
    double total, total_squares, total_step_squares;
    size_t first_bin, end_bin, cell_count; /* the columns of the tables that are in use */
};

/* Counts on `level_count` grid levels, 128 an octave from `lowest_level`, and keeps runs at
 * `run_levels` (positive, rising) in at most 512 length bins that start at `edges` (rising from 1,
 * and including 1 to 7 and every 4, 5, 6 and 7 times a power of two). */
struct fade_counter;
struct fade_counter *fade_counter_new(const struct fade_path *path, float lowest_level,
                                      size_t level_count, const float *run_levels,
                                      size_t run_level_count, const uint32_t *edges,
                                      size_t edge_count);
void fade_counter_free(struct fade_counter *counter);

/* Returns 0, or -1 with nothing counted if the segment would pass 2^31 samples. */
int fade_counter_feed(struct fade_counter *counter, const float *samples, size_t n);

/* Ends the segment, which must hold a sample, and moves its counts into three tables.
 * `by_bin` has rows of level_count + 1: the histogram, and that of the pairs' maxima.
 * `by_level` has rows of run_level_count: head runs, tail runs, faded samples and crossings.
 * `by_cell` has rows of 2 * run_level_count * edge_count, for completed runs: their keys, which are
 * (level * 4 + faded) * 512 + length bin, their counts and their summed lengths. */
struct fade_counts fade_counter_take(struct fade_counter *counter, int64_t *by_bin,
                                     int64_t *by_level, int64_t *by_cell);

/* Up to 16 rungs, each made from the one above, and counted on `level_count` levels: the floats
 * from `lowest_level` on whose low `level_shift` bits are zero. */
struct fade_ladder;
struct fade_ladder *fade_ladder_new(const struct fade_path *path, float lowest_level,
                                    size_t level_count, int level_shift);
void fade_ladder_free(struct fade_ladder *ladder);

/* The new lowest rung keeps sample i of the rung above if i + 1 is a multiple of `stride`, and
 * filters those with symmetric taps. Returns 0, or -1 if there is no room; then only free it. */
int fade_ladder_add_rung(struct fade_ladder *ladder, const float *taps, size_t tap_count,
                         size_t stride);

/* `position` is the number of the first sample. The ladder must have a rung, and be taken from at
 * least once in 2^31 samples. */
void fade_ladder_feed(struct fade_ladder *ladder, const float *samples, size_t n,
                      uint64_t position);

/* Forgets the samples held, as after a gap, but keeps the counts. */
void fade_ladder_restart(struct fade_ladder *ladder);

struct fade_bins {
    size_t first, end;
};

/* Moves the counts into two tables, with a row of level_count + 1 bins for each rung: the pairs
 * that start in each bin, and those that cross its top upward. Gives the bins that are not zero;
 * what the tables hold in the others is undefined. */
struct fade_bins fade_ladder_take(struct fade_ladder *ladder, int64_t *samples, int64_t *crossings);

/* A block of up to 2^31 samples in `steps` steps, at most one a sample: step k starts at sample
 * ceil(k * block_samples / steps). The arrays are the caller's, with a value for each step, and
 * start as zeros. */
struct fade_trace {
    uint64_t block_samples, steps;
    float *minima, *maxima;
    double *totals;
    uint32_t *counts;
};

/* Adds samples that start `offset` into the block, and end within it. */
void fade_trace_add(const struct fade_path *path, const struct fade_trace *trace,
                    const float *samples, size_t n, uint64_t offset);

/* Ends the block. `rows` gets its minima, its means and its maxima: NaN where a step is empty. */
void fade_trace_take(const struct fade_trace *trace, float *rows);

enum { FADE_STEP_EDGES = 255 };

/* Sums the power spectra of frames, each less its mean. The arrays are the caller's. */
struct fade_periodogram {
    size_t frame_samples;  /* N, a power of two from 2 */
    size_t period, stride; /* a frame starts at a multiple of the first, and steps by the second */
    size_t band_count;
    const float *window;        /* N */
    const float *turns;         /* cos(2 pi k / N) for k below N / 2, then the sines */
    const float *bin_weights;   /* N / 2 + 1 */
    const uint32_t *band_edges; /* each band's first bin, then one past the last */
    const float *step_edges;    /* NULL, or rising: then a band adds how many of them it exceeds */
    float *frame;               /* room for 2 N */
    size_t filled;              /* zero it after a gap */
    size_t frames;              /* in the sums */
    double *sums;               /* by band */
};

/* `position` is the number of the first sample. The period must be a multiple of the stride. */
void fade_periodogram_feed(const struct fade_path *path, struct fade_periodogram *periodogram,
                           const float *samples, size_t n, uint64_t position);
