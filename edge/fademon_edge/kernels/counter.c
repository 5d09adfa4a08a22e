/* Counts every level at once: one increment a sample serves both histograms, and runs cost work
 * only when a run level is crossed. */
#define PATH_TARGET
#include "plain_loops.h"

#include <math.h>
#include <stdlib.h>

enum { PIECE = 1024, LEVEL_SHIFT = 16, KINDS = 4, BINS_PER_KIND = 512, COARSE_BINS = 128 };
static const uint32_t MAX_SAMPLES = UINT32_C(1) << 31;

struct cell {
    uint32_t count, length;
};

/* A run level. Samples at or below it are faded. */
struct run_level {
    float level;
    uint32_t run_start; /* 0 until the first crossing */
    uint32_t head;      /* where that crossing was */
    struct cell *cells; /* good runs by length bin, then faded ones */
};

struct fade_counter {
    const struct fade_path *path;
    struct fade_grid grid;
    size_t bin_count, run_level_count, edge_count;
    uint32_t *slot_counts;   /* of every sample but the last; see `find_slots` */
    int32_t bins[PIECE + 2]; /* between calls, the first two are those of the last two samples */
    uint32_t slots[PIECE];
    struct run_level *run_levels; /* between two sentinels that no sample passes */
    struct run_level *above;      /* the lowest run level at or above the last sample */
    struct cell *cells;
    uint32_t *edges;
    uint16_t first_bin_of[COARSE_BINS];
    struct fade_moments moments;
    struct fade_counts counts;
};

/* The bin among 1 to 7 singly, then four an octave. */
static inline uint32_t coarse_bin(uint32_t length) {
    const uint32_t shift = 29 - (uint32_t)__builtin_clz(length | 4);
    return 4 * shift + (length >> shift);
}

static inline size_t length_bin(const struct fade_counter *counter, uint32_t length) {
    size_t bin = counter->first_bin_of[coarse_bin(length)];
    while (length >= counter->edges[bin + 1])
        bin++;
    return bin;
}

struct fade_counter *fade_counter_new(const struct fade_path *path, float lowest_level,
                                      size_t level_count, const float *run_levels,
                                      size_t run_level_count, const uint32_t *edges,
                                      size_t edge_count) {
    struct fade_counter *counter = calloc(1, sizeof *counter);
    if (!counter)
        return NULL;
    const size_t cell_count = run_level_count * 2 * edge_count;
    *counter = (struct fade_counter){
        .path = path,
        .grid = grid_of(lowest_level, level_count, LEVEL_SHIFT),
        .bin_count = level_count + 1,
        .run_level_count = run_level_count,
        .edge_count = edge_count,
        .slot_counts = calloc(level_count + 1, FADE_SLOTS_A_BIN * sizeof(uint32_t)),
        .run_levels = calloc(run_level_count + 2, sizeof(struct run_level)),
        .cells = calloc(cell_count, sizeof(struct cell)),
        .edges = calloc(edge_count + 1, sizeof(uint32_t)),
    };
    if (!counter->slot_counts || !counter->run_levels || !counter->cells || !counter->edges) {
        fade_counter_free(counter);
        return NULL;
    }
    counter->run_levels[0].level = -INFINITY;
    for (size_t i = 0; i < run_level_count; i++) {
        counter->run_levels[i + 1].level = run_levels[i];
        counter->run_levels[i + 1].cells = counter->cells + i * 2 * edge_count;
    }
    counter->run_levels[run_level_count + 1].level = INFINITY;
    memcpy(counter->edges, edges, edge_count * sizeof *edges);
    counter->edges[edge_count] = UINT32_MAX;
    for (size_t bin = edge_count; bin-- > 0;)
        counter->first_bin_of[coarse_bin(edges[bin])] = (uint16_t)bin;
    return counter;
}

void fade_counter_free(struct fade_counter *counter) {
    free(counter->slot_counts);
    free(counter->run_levels);
    free(counter->cells);
    free(counter->edges);
    free(counter);
}

static struct run_level *level_above(const struct fade_counter *counter, float sample) {
    struct run_level *kept = counter->run_levels + 1;
    while (kept->level < sample)
        kept++;
    return kept;
}

static inline void end_run(const struct fade_counter *counter, struct run_level *kept, size_t row,
                           uint32_t position) {
    const uint32_t length = position - kept->run_start;
    if (kept->run_start) {
        struct cell *cell = kept->cells + row + length_bin(counter, length);
        cell->count++;
        cell->length += length;
    } else {
        kept->head = position;
    }
    kept->run_start = position;
}

static void count_runs(struct fade_counter *counter, const float *x, size_t n) {
    struct run_level *above = counter->above;
    for (size_t i = 0;; i++) {
        i += counter->path->find_crossing(x + i, n - i, above[-1].level, above->level);
        if (i == n)
            break;
        const uint32_t position = counter->counts.samples + (uint32_t)i;
        for (; x[i] > above->level; above++)
            end_run(counter, above, counter->edge_count, position);
        for (; x[i] <= above[-1].level; above--)
            end_run(counter, above - 1, 0, position);
    }
    counter->above = above;
}

static void count_levels(struct fade_counter *counter, const float *x, size_t n) {
    for (size_t done = 0; done < n; done += PIECE) {
        const size_t take = n - done < PIECE ? n - done : PIECE;
        counter->path->find_slots(counter->grid, x + done, take, counter->bins, counter->slots);
        add_slots(counter->slot_counts, counter->slots, take);
        memmove(counter->bins, counter->bins + take, 2 * sizeof *counter->bins);
    }
}

int fade_counter_feed(struct fade_counter *counter, const float *samples, size_t n) {
    struct fade_counts *counts = &counter->counts;
    if (n > MAX_SAMPLES - counts->samples)
        return -1;
    if (n == 0)
        return 0;
    const size_t starts_segment = counts->samples == 0;
    if (starts_segment) {
        counts->first = counts->last = samples[0];
        counter->moments = (struct fade_moments){.minimum = samples[0], .maximum = samples[0]};
        counter->above = level_above(counter, samples[0]);
        counter->bins[0] = INT32_MAX; /* no pair ends at the first sample */
        counter->bins[1] = level_bin(counter->grid, samples[0]);
    }
    count_levels(counter, samples + starts_segment, n - starts_segment);
    count_runs(counter, samples, n);

    const float seam[2] = {counts->last, samples[0]};
    plain_add_moments(&counter->moments, seam + 1, 1);
    counter->path->add_moments(&counter->moments, samples + 1, n - 1);
    counts->last = samples[n - 1];
    counts->samples += (uint32_t)n;
    return 0;
}

static void take_levels(struct fade_counter *counter, int64_t *histogram) {
    struct fade_counts *counts = &counter->counts;
    int64_t *pair_maxima = histogram + counter->bin_count;
    counts->first_bin = (size_t)level_bin(counter->grid, counter->moments.minimum);
    counts->end_bin = (size_t)level_bin(counter->grid, counter->moments.maximum) + 1;
    for (size_t bin = counts->first_bin; bin < counts->end_bin; bin++) {
        uint32_t *slot = counter->slot_counts + bin * FADE_SLOTS_A_BIN;
        const uint32_t never = slot[0] + slot[4], once = slot[1] + slot[5];
        const uint32_t twice = slot[2] + slot[6];
        histogram[bin] = never + once + twice;
        pair_maxima[bin] = once + 2 * twice;
        memset(slot, 0, FADE_SLOTS_A_BIN * sizeof *slot);
    }
    histogram[counter->bins[1]]++; /* the last sample, which has no slot yet */
    pair_maxima[counter->bins[1]] += counter->bins[1] >= counter->bins[0];
}

static void take_runs(struct fade_counter *counter, int64_t *heads, int64_t *keys) {
    struct fade_counts *counts = &counter->counts;
    const size_t count = counter->run_level_count, room = count * 2 * counter->edge_count;
    int64_t *tails = heads + count, *faded = tails + count, *crossings = faded + count;
    int64_t *runs = keys + room, *lengths = runs + room;
    const size_t bins = length_bin(counter, counts->samples) + 1;
    size_t used = 0;
    for (size_t level = 0; level < count; level++) {
        struct run_level *kept = counter->run_levels + 1 + level;
        const int crossed = kept->run_start != 0;
        const uint32_t head = crossed ? kept->head : counts->samples;
        const uint32_t tail = counts->samples - kept->run_start;
        uint32_t fades = crossed && counts->first <= kept->level;
        uint32_t faded_samples = fades * head + (kept >= counter->above) * tail;
        for (uint32_t kind = 0; crossed && kind < 2; kind++) {
            struct cell *cells = kept->cells + kind * counter->edge_count;
            for (size_t bin = 0; bin < bins; bin++) {
                if (!cells[bin].count)
                    continue;
                keys[used] = (int64_t)((level * KINDS + kind) * BINS_PER_KIND + bin);
                runs[used] = cells[bin].count;
                lengths[used++] = cells[bin].length;
                fades += kind * cells[bin].count;
                faded_samples += kind * cells[bin].length;
                cells[bin] = (struct cell){0, 0};
            }
        }
        heads[level] = head, tails[level] = tail;
        faded[level] = faded_samples, crossings[level] = fades;
        kept->run_start = 0;
    }
    counts->cell_count = used;
}

struct fade_counts fade_counter_take(struct fade_counter *counter, int64_t *by_bin,
                                     int64_t *by_level, int64_t *by_cell) {
    take_levels(counter, by_bin);
    take_runs(counter, by_level, by_cell);
    struct fade_counts counts = counter->counts;
    const struct fade_moments *moments = &counter->moments;
    counts.minimum = moments->minimum;
    counts.maximum = moments->maximum;
    counts.total = moments->total;
    counts.total_squares = moments->total_squares;
    counts.total_step_squares = moments->total_step_squares;
    counter->counts.samples = 0;
    return counts;
}
