/* The inner loops for x86-64 with AVX2, chosen at run time. */
#include "path.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define PATH_TARGET __attribute__((target("avx2")))
#include "plain_loops.h"
#include "power_spectrum.h"

enum { PREFETCH_BYTES = 2048 };

PATH_TARGET static inline __m256i load16(const int16_t *x) {
    return _mm256_loadu_si256((const __m256i *)x);
}

PATH_TARGET static inline void store_scaled(const struct fade_fir *fir, __m256 sums, float *out) {
    const __m256 centred = _mm256_sub_ps(sums, _mm256_set1_ps(fir->offset));
    _mm256_storeu_ps(out, _mm256_mul_ps(centred, _mm256_set1_ps(fir->scale)));
}

/* Two steps that, with `sum_halves`, sum the lanes of eight vectors into one lane each. */
PATH_TARGET static inline __m256i fold32(__m256i a, __m256i b) {
    return _mm256_add_epi32(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
}

PATH_TARGET static inline __m256i fold64(__m256i a, __m256i b) {
    return _mm256_add_epi32(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
}

PATH_TARGET static inline __m256 sum_halves(__m256i a, __m256i b) {
    return _mm256_cvtepi32_ps(
        _mm256_add_epi32(_mm256_permute2x128_si256(a, b, 0x21), _mm256_blend_epi32(a, b, 0xF0)));
}

PATH_TARGET void fade_avx2_decimate_int16(const struct fade_fir *fir, const int16_t *x, size_t n,
                                          float *out) {
    const int16_t *taps = fir->taps;
    const size_t ratio = fir->ratio, tap_count = fir->tap_count;
    for (size_t k = 0; k < n; k += 8, x += 8 * ratio) {
        for (size_t i = 0; i < 8 * ratio; i += CACHE_LINE_BYTES / sizeof *x)
            __builtin_prefetch((const void *)((uintptr_t)(x + i) + PREFETCH_BYTES));
        __m256i sum[8] = {0};
        for (size_t i = 0; i < tap_count; i += 16)
            for (size_t j = 0; j < 8; j++)
                sum[j] = _mm256_add_epi32(
                    sum[j], _mm256_madd_epi16(load16(taps + i), load16(x + j * ratio + i)));
        const __m256i first = fold64(fold32(sum[0], sum[1]), fold32(sum[2], sum[3]));
        const __m256i second = fold64(fold32(sum[4], sum[5]), fold32(sum[6], sum[7]));
        store_scaled(fir, sum_halves(first, second), out + k);
    }
}

PATH_TARGET void fade_avx2_decimate_float(const struct fade_fir *fir, const float *x, size_t n,
                                          float *out) {
    const float *taps = fir->taps;
    const size_t ratio = fir->ratio, tap_count = fir->tap_count;
    for (size_t k = 0; k < n; k += 8, x += 8 * ratio) {
        __m256 sum[8] = {0};
        for (size_t i = 0; i < tap_count; i += 8)
            for (size_t j = 0; j < 8; j++)
                sum[j] = _mm256_add_ps(sum[j], _mm256_mul_ps(_mm256_loadu_ps(taps + i),
                                                             _mm256_loadu_ps(x + j * ratio + i)));
        __m256 folded[4]; /* lanes i + (i + 4), of outputs j and j + 4 */
        for (size_t j = 0; j < 4; j++)
            folded[j] = _mm256_add_ps(_mm256_permute2f128_ps(sum[j], sum[j + 4], 0x20),
                                      _mm256_permute2f128_ps(sum[j], sum[j + 4], 0x31));
        const __m256 sums = _mm256_hadd_ps(_mm256_hadd_ps(folded[0], folded[1]),
                                           _mm256_hadd_ps(folded[2], folded[3]));
        store_scaled(fir, sums, out + k);
    }
}

/* Adds `count` taps that lie 16 apart to a batch of sums. Unaligned loads set the pace, so each is
 * passed along to the sum 16 further on, where the next tap needs it. */
PATH_TARGET static inline __attribute__((always_inline)) void
add_taps(float *sums, const float *taps, size_t count, const float *early, const float *late) {
    __m256 tap[3], before[3], after[3];
    for (size_t i = 0; i < count; i++)
        tap[i] = _mm256_set1_ps(taps[16 * i]);
    for (size_t half = 0; half < 16; half += 8) {
        for (size_t i = 1; i < count; i++) {
            before[i] = _mm256_loadu_ps(early + half + 16 * (i - 1));
            after[i - 1] = _mm256_loadu_ps(late + half - 16 * i);
        }
#pragma GCC unroll 8
        for (size_t j = 0; j < FADE_SYMMETRIC_BATCH; j += 16) {
            for (size_t i = 1; i < count; i++) {
                before[i - 1] = before[i];
                after[count - i] = after[count - i - 1];
            }
            before[count - 1] = _mm256_loadu_ps(early + half + j + 16 * (count - 1));
            after[0] = _mm256_loadu_ps(late + half + j);
            __m256 sum = _mm256_load_ps(sums + half + j);
            for (size_t i = 0; i < count; i++)
                sum = _mm256_add_ps(sum, _mm256_mul_ps(tap[i], _mm256_add_ps(before[i], after[i])));
            _mm256_store_ps(sums + half + j, sum);
            /* Or GCC would hoist the loads, and run out of registers. */
            __asm__ volatile("" : : "r"(sums) : "memory");
        }
    }
}

PATH_TARGET static void symmetric(const struct fade_fir *fir, const float *x, size_t n,
                                  float *out) {
    const float *taps = fir->taps;
    const size_t last = fir->tap_count - 1, centre = last / 2;
    uintptr_t upcoming = (uintptr_t)fir->upcoming;
    for (size_t k = 0; k < n; k += FADE_SYMMETRIC_BATCH, x += FADE_SYMMETRIC_BATCH) {
        _Alignas(32) float sums[FADE_SYMMETRIC_BATCH];
#pragma GCC unroll 16
        for (size_t j = 0; j < FADE_SYMMETRIC_BATCH; j += 8)
            _mm256_store_ps(sums + j, _mm256_setzero_ps());
        for (size_t first = 0; first < FADE_TAP_STRIDE; first++) {
            upcoming = fetch_upcoming(fir, upcoming, FADE_SYMMETRIC_BATCH / FADE_TAP_STRIDE);
            size_t i = first;
            for (; i + 32 < centre; i += 48)
                add_taps(sums, taps + i, 3, x + i, x + last - i);
            if (i + 16 < centre)
                add_taps(sums, taps + i, 2, x + i, x + last - i);
            else if (i < centre)
                add_taps(sums, taps + i, 1, x + i, x + last - i);
        }
        for (size_t j = 0; j < FADE_SYMMETRIC_BATCH; j += 8) {
            const __m256 middle =
                _mm256_mul_ps(_mm256_set1_ps(taps[centre]), _mm256_loadu_ps(x + centre + j));
            store_scaled(fir, _mm256_add_ps(_mm256_load_ps(sums + j), middle), out + k + j);
        }
    }
}

PATH_TARGET static void add_moments(struct fade_moments *moments, const float *x, size_t n) {
    __m256d total = {0}, squares = {0}, step_squares = {0};
    __m128 least = _mm_set1_ps(moments->minimum), most = _mm_set1_ps(moments->maximum);
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        const __m128 narrow = _mm_loadu_ps(x + i);
        const __m256d sample = _mm256_cvtps_pd(narrow);
        const __m256d step = _mm256_sub_pd(sample, _mm256_cvtps_pd(_mm_loadu_ps(x + i - 1)));
        total = _mm256_add_pd(total, sample);
        squares = _mm256_add_pd(squares, _mm256_mul_pd(sample, sample));
        step_squares = _mm256_add_pd(step_squares, _mm256_mul_pd(step, step));
        least = _mm_min_ps(least, narrow);
        most = _mm_max_ps(most, narrow);
    }
    for (size_t j = 0; j < 4; j++) {
        moments->total += total[j];
        moments->total_squares += squares[j];
        moments->total_step_squares += step_squares[j];
        widen_range(moments, least[j], most[j]);
    }
    plain_add_moments(moments, x + i, n - i);
}

PATH_TARGET void fade_avx2_add_range(struct fade_moments *moments, const float *x, size_t n) {
    __m256d even = {0}, odd = {0};
    __m128 least = _mm_set1_ps(moments->minimum), most = _mm_set1_ps(moments->maximum);
    for (; n >= 8; n -= 8, x += 8) {
        const __m128 first = _mm_loadu_ps(x), second = _mm_loadu_ps(x + 4);
        least = _mm_min_ps(least, _mm_min_ps(first, second));
        most = _mm_max_ps(most, _mm_max_ps(first, second));
        even = _mm256_add_pd(even, _mm256_cvtps_pd(first));
        odd = _mm256_add_pd(odd, _mm256_cvtps_pd(second));
    }
    struct fade_moments m = *moments;
    for (size_t j = 0; j < 4; j++) {
        m.total += even[j] + odd[j];
        widen_range(&m, least[j], most[j]);
    }
    plain_add_range(&m, x, n);
    *moments = m;
}

PATH_TARGET static size_t find_crossing(const float *x, size_t n, float floor, float ceiling) {
    size_t i = 0;
    for (; i + 32 <= n; i += 32) {
        uint32_t outside = 0;
        for (size_t j = 0; j < 32; j += 8) {
            const __m256 sample = _mm256_loadu_ps(x + i + j);
            const __m256 low = _mm256_cmp_ps(sample, _mm256_set1_ps(floor), _CMP_LE_OQ);
            const __m256 high = _mm256_cmp_ps(sample, _mm256_set1_ps(ceiling), _CMP_GT_OQ);
            outside |= (uint32_t)_mm256_movemask_ps(_mm256_or_ps(low, high)) << j;
        }
        if (outside)
            return i + (size_t)__builtin_ctz(outside);
    }
    return i + plain_find_crossing(x + i, n - i, floor, ceiling);
}

const struct fade_path fade_avx2_path = {
    .name = "avx2",
    .decimate_int16 = fade_avx2_decimate_int16,
    .decimate_float = fade_avx2_decimate_float,
    .symmetric = symmetric,
    .add_moments = add_moments,
    .add_range = fade_avx2_add_range,
    .find_crossing = find_crossing,
    .sum_int16 = sum_int16,
    .count_clipped = count_clipped,
    .find_slots = find_slots,
    .power_spectrum = power_spectrum,
};
#endif
