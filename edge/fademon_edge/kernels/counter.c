/* Counts every level at once: two histogram increments a sample, and work on runs only when a run
 * level is crossed.
 *
 * Positive floats sort as their bits do, and as int32 the bits of the others sort below them. So
 * the sample loop compares integers alone.
 */
#include "path.h"

#include <stdlib.h>
#include <string.h>

enum { LEVEL_SHIFT = 16, KINDS = 4, BINS_PER_KIND = 512, COARSE_BINS = 128 };
static const uint32_t MAX_SAMPLES = UINT32_C(1) << 31;

struct cell {
    uint32_t count, length;
};

/* A run level. Samples at or below it are faded. */
struct rung {
    int32_t bits;
    uint32_t run_start; /* 0 until the first crossing */
    uint32_t head;      /* where that crossing was */
    struct cell *cells; /* good runs by length bin, then faded ones */
};

struct fade_counter {
    const struct fade_path *path;
    int32_t lowest_bits;
    size_t level_count, rung_count, edge_count;
    uint32_t *histogram, *pair_maxima;
    struct rung *rungs; /* between two sentinels that no sample passes */
    struct rung *above; /* the lowest rung at or above the last sample */
    struct cell *cells;
    uint32_t *edges;
    uint16_t first_bin_of[COARSE_BINS];
    struct fade_moments moments;
    struct fade_counts counts;
    int64_t *by_rung, *by_cell; /* room for what `fade_counter_read` hands out */
};

static inline int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline size_t level_bin(int32_t bits, int32_t lowest_bits, size_t level_count) {
    if (bits <= lowest_bits)
        return 0;
    const size_t bin = (uint32_t)(bits - lowest_bits + 0xFFFF) >> LEVEL_SHIFT;
    return bin < level_count ? bin : level_count;
}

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
        .lowest_bits = bits_of(lowest_level),
        .level_count = level_count,
        .rung_count = run_level_count,
        .edge_count = edge_count,
        .histogram = calloc(level_count + 1, sizeof(uint32_t)),
        .pair_maxima = calloc(level_count + 1, sizeof(uint32_t)),
        .rungs = calloc(run_level_count + 2, sizeof(struct rung)),
        .cells = calloc(cell_count, sizeof(struct cell)),
        .edges = calloc(edge_count + 1, sizeof(uint32_t)),
        .by_rung = calloc(4 * run_level_count, sizeof(int64_t)),
        .by_cell = calloc(3 * cell_count, sizeof(int64_t)),
    };
    if (!counter->histogram || !counter->pair_maxima || !counter->rungs || !counter->cells ||
        !counter->edges || !counter->by_rung || !counter->by_cell) {
        fade_counter_free(counter);
        return NULL;
    }
    counter->rungs[0].bits = -1;
    for (size_t i = 0; i < run_level_count; i++) {
        counter->rungs[i + 1].bits = bits_of(run_levels[i]);
        counter->rungs[i + 1].cells = counter->cells + i * 2 * edge_count;
    }
    counter->rungs[run_level_count + 1].bits = INT32_MAX;
    memcpy(counter->edges, edges, edge_count * sizeof *edges);
    counter->edges[edge_count] = UINT32_MAX;
    for (size_t bin = edge_count; bin-- > 0;)
        counter->first_bin_of[coarse_bin(edges[bin])] = (uint16_t)bin;
    return counter;
}

void fade_counter_free(struct fade_counter *counter) {
    free(counter->histogram);
    free(counter->pair_maxima);
    free(counter->rungs);
    free(counter->cells);
    free(counter->edges);
    free(counter->by_rung);
    free(counter->by_cell);
    free(counter);
}

static struct rung *rung_above(const struct fade_counter *counter, float sample) {
    struct rung *rung = counter->rungs + 1;
    while (rung->bits < bits_of(sample))
        rung++;
    return rung;
}

static inline void end_run(const struct fade_counter *counter, struct rung *rung, size_t row,
                           uint32_t position) {
    const uint32_t length = position - rung->run_start;
    if (rung->run_start) {
        struct cell *cell = rung->cells + row + length_bin(counter, length);
        cell->count++;
        cell->length += length;
    } else {
        rung->head = position;
    }
    rung->run_start = position;
}

/* Out of line, to leave the sample loop its registers. */
__attribute__((noinline)) static struct rung *
cross(const struct fade_counter *counter, struct rung *above, int32_t bits, uint32_t position) {
    for (; bits > above->bits; above++)
        end_run(counter, above, counter->edge_count, position);
    for (; bits <= above[-1].bits; above--)
        end_run(counter, above - 1, 0, position);
    return above;
}

static void count_levels(struct fade_counter *counter, const float *samples, size_t n) {
    uint32_t *const histogram = counter->histogram, *const pair_maxima = counter->pair_maxima;
    const int32_t lowest_bits = counter->lowest_bits;
    const size_t level_count = counter->level_count;
    struct rung *above = counter->above;
    int32_t floor = above[-1].bits, ceiling = above->bits;
    size_t previous = level_bin(bits_of(counter->counts.last), lowest_bits, level_count);
    for (size_t i = 0; i < n; i++) {
        const int32_t bits = bits_of(samples[i]) < 0 ? 0 : bits_of(samples[i]);
        const size_t bin = level_bin(bits, lowest_bits, level_count);
        histogram[bin]++;
        pair_maxima[bin > previous ? bin : previous]++;
        previous = bin;
        if (__builtin_expect(bits <= floor || bits > ceiling, 0)) {
            above = cross(counter, above, bits, counter->counts.samples + (uint32_t)i);
            floor = above[-1].bits;
            ceiling = above->bits;
        }
    }
    counter->above = above;
}

int fade_counter_feed(struct fade_counter *counter, const float *samples, size_t n) {
    struct fade_counts *counts = &counter->counts;
    if (n > MAX_SAMPLES - counts->samples)
        return -1;
    if (n == 0)
        return 0;
    const int starts_segment = counts->samples == 0;
    if (starts_segment) {
        counts->first = counts->last = samples[0];
        counter->moments = (struct fade_moments){.minimum = samples[0], .maximum = samples[0]};
        counter->above = rung_above(counter, samples[0]);
    }
    count_levels(counter, samples, n);
    if (starts_segment) /* the first sample was paired with itself */
        counter->pair_maxima[level_bin(bits_of(samples[0]), counter->lowest_bits,
                                       counter->level_count)]--;

    const float seam[2] = {counts->last, samples[0]};
    fade_portable_add_moments(&counter->moments, seam + 1, 1);
    counter->path->add_moments(&counter->moments, samples + 1, n - 1);
    counts->last = samples[n - 1];
    counts->samples += (uint32_t)n;
    return 0;
}

static void read_runs(struct fade_counter *counter) {
    struct fade_counts *counts = &counter->counts;
    const size_t rungs = counter->rung_count, room = rungs * 2 * counter->edge_count;
    int64_t *heads = counter->by_rung, *tails = heads + rungs;
    int64_t *faded = tails + rungs, *crossings = faded + rungs;
    int64_t *keys = counter->by_cell, *runs = keys + room, *lengths = runs + room;
    const size_t bins = length_bin(counter, counts->samples) + 1;
    size_t used = 0;
    for (size_t level = 0; level < rungs; level++) {
        const struct rung *rung = counter->rungs + 1 + level;
        const int crossed = rung->run_start != 0;
        heads[level] = crossed ? rung->head : counts->samples;
        tails[level] = counts->samples - rung->run_start;
        crossings[level] = crossed && bits_of(counts->first) <= rung->bits;
        faded[level] = crossings[level] * heads[level] + (rung >= counter->above) * tails[level];
        for (size_t kind = 0; crossed && kind < 2; kind++)
            for (size_t bin = 0; bin < bins; bin++) {
                const struct cell cell = rung->cells[kind * counter->edge_count + bin];
                if (!cell.count)
                    continue;
                keys[used] = (int64_t)((level * KINDS + kind) * BINS_PER_KIND + bin);
                runs[used] = cell.count;
                lengths[used++] = cell.length;
                crossings[level] += kind ? cell.count : 0;
                faded[level] += kind ? cell.length : 0;
            }
    }
    counts->head_runs = heads;
    counts->tail_runs = tails;
    counts->faded = faded;
    counts->crossings = crossings;
    counts->cell_count = used;
    counts->cell_keys = keys;
    counts->cell_counts = runs;
    counts->cell_lengths = lengths;
}

const struct fade_counts *fade_counter_read(struct fade_counter *counter) {
    struct fade_counts *counts = &counter->counts;
    const struct fade_moments *moments = &counter->moments;
    counts->minimum = moments->minimum;
    counts->maximum = moments->maximum;
    counts->total = moments->total;
    counts->total_squares = moments->total_squares;
    counts->total_step_squares = moments->total_step_squares;
    const int32_t lowest_bits = counter->lowest_bits;
    const size_t last_bin = level_bin(bits_of(counts->maximum), lowest_bits, counter->level_count);
    counts->first_bin = level_bin(bits_of(counts->minimum), lowest_bits, counter->level_count);
    counts->bin_count = last_bin - counts->first_bin + 1;
    counts->histogram = counter->histogram + counts->first_bin;
    counts->pair_maxima = counter->pair_maxima + counts->first_bin;
    read_runs(counter);
    return counts;
}

void fade_counter_clear(struct fade_counter *counter) {
    memset(counter->histogram, 0, (counter->level_count + 1) * sizeof(uint32_t));
    memset(counter->pair_maxima, 0, (counter->level_count + 1) * sizeof(uint32_t));
    for (struct rung *rung = counter->rungs + 1; rung->cells; rung++) {
        if (rung->run_start)
            memset(rung->cells, 0, 2 * counter->edge_count * sizeof(struct cell));
        rung->run_start = 0;
    }
    counter->counts.samples = 0;
}
