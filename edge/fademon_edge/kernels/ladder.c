/* Filters the counted signal again at each lower octave, and counts levels and crossings there.
 *
 * A rung's input is already band-limited by the rung above, so it drops samples first and filters
 * only those that it keeps.
 */
#define PATH_TARGET
#include "plain_loops.h"

#include <math.h>
#include <stdlib.h>

enum { PIECE = 1024, MOST_RUNGS = 16 };
enum { CLOSING_SLOT = 3 }; /* unused by `find_slots`: a pair's maximum that starts no pair */
static const struct fade_moments NO_RANGE = {.minimum = INFINITY, .maximum = -INFINITY};

struct rung {
    struct fade_filter *filter;
    size_t stride;
    uint32_t *slot_counts;
    int has_sample;
    float last;
    int32_t last_bins[2]; /* of the last two samples; the first is INT32_MAX once its pair is in */
};

struct fade_ladder {
    const struct fade_path *path;
    struct fade_grid grid;
    size_t bin_count, rung_count;
    struct fade_moments reached; /* the range of the samples that the slots may hold */
    struct rung rungs[MOST_RUNGS];
    int32_t bins[PIECE + 2];
    uint32_t slots[PIECE];
    float kept[PIECE];
    float filtered[MOST_RUNGS][PIECE];
};

struct fade_ladder *fade_ladder_new(const struct fade_path *path, float lowest_level,
                                    size_t level_count, int level_shift) {
    struct fade_ladder *ladder = calloc(1, sizeof *ladder);
    if (!ladder)
        return NULL;
    ladder->path = path;
    ladder->grid = grid_of(lowest_level, level_count, level_shift);
    ladder->bin_count = level_count + 1;
    ladder->reached = NO_RANGE;
    return ladder;
}

int fade_ladder_add_rung(struct fade_ladder *ladder, const float *taps, size_t tap_count,
                         size_t stride) {
    if (ladder->rung_count == MOST_RUNGS)
        return -1;
    struct rung *rung = ladder->rungs + ladder->rung_count++;
    rung->stride = stride;
    rung->filter = fade_filter_new(ladder->path, taps, tap_count, 1, 0, 0, 1);
    rung->slot_counts = calloc(ladder->bin_count, FADE_SLOTS_A_BIN * sizeof(uint32_t));
    return rung->filter && rung->slot_counts ? 0 : -1;
}

void fade_ladder_free(struct fade_ladder *ladder) {
    for (size_t k = 0; k < ladder->rung_count; k++) {
        if (ladder->rungs[k].filter)
            fade_filter_free(ladder->rungs[k].filter);
        free(ladder->rungs[k].slot_counts);
    }
    free(ladder);
}

static void count(struct fade_ladder *ladder, struct rung *rung, const float *x, size_t n) {
    ladder->path->add_range(&ladder->reached, x, n);
    rung->last = x[n - 1];
    if (!rung->has_sample) {
        rung->has_sample = 1;
        rung->last_bins[0] = INT32_MAX;
        rung->last_bins[1] = level_bin(ladder->grid, *x++);
        n--;
    }
    memcpy(ladder->bins, rung->last_bins, sizeof rung->last_bins);
    ladder->path->find_slots(ladder->grid, x, n, ladder->bins, ladder->slots);
    add_slots(rung->slot_counts, ladder->slots, n);
    memcpy(rung->last_bins, ladder->bins + n, sizeof rung->last_bins);
}

/* Takes `n` outputs of the rung above, of which the first has the number `position`. */
static void feed_rung(struct fade_ladder *ladder, size_t k, const float *x, size_t n,
                      uint64_t position) {
    struct rung *rung = ladder->rungs + k;
    const size_t stride = rung->stride;
    size_t next = stride - 1 - (size_t)(position % stride);
    uint64_t end = position / stride;
    while (next < n) {
        const size_t left = (n - next - 1) / stride + 1, take = left < PIECE ? left : PIECE;
        for (size_t i = 0; i < take; i++, next += stride)
            ladder->kept[i] = x[next];
        end += take;
        float *out = ladder->filtered[k];
        const size_t outputs = fade_filter_feed(rung->filter, ladder->kept, take, out);
        if (!outputs)
            continue;
        count(ladder, rung, out, outputs);
        if (k + 1 < ladder->rung_count)
            feed_rung(ladder, k + 1, out, outputs, end - outputs);
    }
}

void fade_ladder_feed(struct fade_ladder *ladder, const float *samples, size_t n,
                      uint64_t position) {
    feed_rung(ladder, 0, samples, n, position);
}

/* `find_slots` leaves a rise's maximum to the next sample, which may never come. */
static void close_pair(struct rung *rung) {
    if (rung->has_sample && rung->last_bins[1] >= rung->last_bins[0])
        rung->slot_counts[rung->last_bins[1] * FADE_SLOTS_A_BIN + CLOSING_SLOT]++;
    rung->last_bins[0] = INT32_MAX;
}

void fade_ladder_restart(struct fade_ladder *ladder) {
    for (struct rung *rung = ladder->rungs; rung < ladder->rungs + ladder->rung_count; rung++) {
        close_pair(rung);
        rung->has_sample = 0;
        fade_filter_reset(rung->filter);
    }
}

struct fade_bins fade_ladder_take(struct fade_ladder *ladder, int64_t *samples,
                                  int64_t *crossings) {
    const size_t first = (size_t)level_bin(ladder->grid, ladder->reached.minimum);
    const size_t end = (size_t)level_bin(ladder->grid, ladder->reached.maximum) + 1;
    struct fade_bins occupied = {ladder->bin_count, 0};
    ladder->reached = NO_RANGE;
    for (size_t k = 0; k < ladder->rung_count; k++) {
        struct rung *rung = ladder->rungs + k;
        close_pair(rung);
        if (rung->has_sample) /* it starts the next pair */
            widen_range(&ladder->reached, rung->last, rung->last);
        int64_t crossed = 0;
        for (size_t bin = first; bin < end; bin++) {
            uint32_t *slot = rung->slot_counts + bin * FADE_SLOTS_A_BIN;
            const uint32_t once = slot[1] + slot[5], twice = slot[2] + slot[6];
            const uint32_t starts = slot[0] + slot[4] + once + twice;
            crossed += (int64_t)starts - once - 2 * (int64_t)twice - slot[CLOSING_SLOT];
            samples[k * ladder->bin_count + bin] = starts;
            crossings[k * ladder->bin_count + bin] = crossed;
            memset(slot, 0, FADE_SLOTS_A_BIN * sizeof *slot);
            if (starts || crossed) {
                occupied.first = bin < occupied.first ? bin : occupied.first;
                occupied.end = bin < occupied.end ? occupied.end : bin + 1;
            }
        }
    }
    return occupied.end ? occupied : (struct fade_bins){0, 0};
}
