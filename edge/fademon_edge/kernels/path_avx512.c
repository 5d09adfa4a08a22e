/* The inner loops for x86-64 with AVX-512 and its integer dot products, chosen at run time. */
#include "path.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define PATH_TARGET __attribute__((target("avx512f,avx512bw,avx512vl,avx512vnni")))
#include "plain_loops.h"
#include "power_spectrum.h"

enum { PREFETCH_SAMPLES = 2048 };

PATH_TARGET static inline void store_scaled(const struct fade_fir *fir, __m512 sums, float *out) {
    const __m512 centred = _mm512_sub_ps(sums, _mm512_set1_ps(fir->offset));
    _mm512_storeu_ps(out, _mm512_mul_ps(centred, _mm512_set1_ps(fir->scale)));
}

PATH_TARGET static inline __m512i load_taps(const struct fade_fir *fir, size_t third) {
    const size_t first = third * fir->ratio, left = fir->span - first;
    const size_t count = left < fir->ratio ? left : fir->ratio;
    return _mm512_maskz_loadu_epi16((__mmask32)((UINT64_C(1) << count) - 1),
                                    (const int16_t *)fir->taps + first);
}

/* Lane j of the result is the sum of the lanes of sum[j]. */
PATH_TARGET static inline __m512i sum_each(__m512i sum[16]) {
    for (size_t j = 0; j < 8; j++)
        sum[j] = _mm512_add_epi32(_mm512_unpacklo_epi32(sum[2 * j], sum[2 * j + 1]),
                                  _mm512_unpackhi_epi32(sum[2 * j], sum[2 * j + 1]));
    for (size_t j = 0; j < 4; j++)
        sum[j] = _mm512_add_epi32(_mm512_unpacklo_epi64(sum[2 * j], sum[2 * j + 1]),
                                  _mm512_unpackhi_epi64(sum[2 * j], sum[2 * j + 1]));
    for (size_t pairs = 2; pairs > 0; pairs--)
        for (size_t j = 0; j < pairs; j++)
            sum[j] = _mm512_add_epi32(_mm512_shuffle_i32x4(sum[2 * j], sum[2 * j + 1], 0x88),
                                      _mm512_shuffle_i32x4(sum[2 * j], sum[2 * j + 1], 0xDD));
    return sum[0];
}

/* Where `ratio` samples fit a vector, one load serves the three outputs whose windows hold them. */
PATH_TARGET static void decimate_int16(const struct fade_fir *fir, const int16_t *x, size_t n,
                                       float *out) {
    const size_t ratio = fir->ratio;
    if (ratio < 17 || ratio > 32 || fir->span != 3 * ratio - 2) {
        fade_avx2_decimate_int16(fir, x, n, out);
        return;
    }
    const __m512i early = load_taps(fir, 0), middle = load_taps(fir, 1), late = load_taps(fir, 2);
    __m512i first = _mm512_loadu_si512(x), second = _mm512_loadu_si512(x + ratio);
    x += 2 * ratio;
    for (size_t k = 0; k < n; k += 16) {
        __m512i sum[16];
        for (size_t j = 0; j < 16; j++, x += ratio) {
            __builtin_prefetch((const void *)((uintptr_t)x + PREFETCH_SAMPLES * sizeof *x));
            const __m512i third = _mm512_loadu_si512(x);
            sum[j] = _mm512_dpwssd_epi32(_mm512_madd_epi16(first, early), second, middle);
            sum[j] = _mm512_dpwssd_epi32(sum[j], third, late);
            first = second;
            second = third;
        }
        store_scaled(fir, _mm512_cvtepi32_ps(sum_each(sum)), out + k);
    }
}

/* Unaligned loads set the pace here, so each one is passed along from sum to sum. */
PATH_TARGET static void symmetric(const struct fade_fir *fir, const float *x, size_t n,
                                  float *out) {
    const float *taps = fir->taps;
    const size_t last = fir->tap_count - 1, centre = last / 2;
    uintptr_t upcoming = (uintptr_t)fir->upcoming;
    for (size_t k = 0; k < n; k += 128, x += 128) {
        __m512 sum[8] = {0}, early[8], late[8];
        for (size_t first = 0; first < FADE_TAP_STRIDE && first < centre; first++) {
            upcoming = fetch_upcoming(fir, upcoming, 128 / FADE_TAP_STRIDE);
            for (size_t j = 0; j < 7; j++) {
                early[j] = _mm512_loadu_ps(x + first + 16 * j);
                late[j + 1] = _mm512_loadu_ps(x + last - first + 16 * (j + 1));
            }
            for (size_t i = first; i < centre; i += FADE_TAP_STRIDE) {
                const __m512 tap = _mm512_set1_ps(taps[i]);
                early[7] = _mm512_loadu_ps(x + i + 16 * 7);
                late[0] = _mm512_loadu_ps(x + last - i);
                for (size_t j = 0; j < 8; j++)
                    sum[j] =
                        _mm512_add_ps(sum[j], _mm512_mul_ps(tap, _mm512_add_ps(early[j], late[j])));
                for (size_t j = 0; j < 7; j++) {
                    early[j] = early[j + 1];
                    late[7 - j] = late[6 - j];
                }
            }
        }
        for (size_t j = 0; j < 8; j++) {
            const __m512 middle =
                _mm512_mul_ps(_mm512_set1_ps(taps[centre]), _mm512_loadu_ps(x + centre + 16 * j));
            store_scaled(fir, _mm512_add_ps(sum[j], middle), out + k + 16 * j);
        }
    }
}

PATH_TARGET static void add_moments(struct fade_moments *moments, const float *x, size_t n) {
    __m512d total = {0}, squares = {0}, step_squares = {0};
    __m512 least = _mm512_set1_ps(moments->minimum), most = _mm512_set1_ps(moments->maximum);
    size_t i = 0;
    for (; i + 16 <= n; i += 16) {
        least = _mm512_min_ps(least, _mm512_loadu_ps(x + i));
        most = _mm512_max_ps(most, _mm512_loadu_ps(x + i));
        for (const float *half = x + i; half < x + i + 16; half += 8) {
            const __m512d sample = _mm512_cvtps_pd(_mm256_loadu_ps(half));
            const __m512d step = _mm512_sub_pd(sample, _mm512_cvtps_pd(_mm256_loadu_ps(half - 1)));
            total = _mm512_add_pd(total, sample);
            squares = _mm512_fmadd_pd(sample, sample, squares);
            step_squares = _mm512_fmadd_pd(step, step, step_squares);
        }
    }
    moments->total += _mm512_reduce_add_pd(total);
    moments->total_squares += _mm512_reduce_add_pd(squares);
    moments->total_step_squares += _mm512_reduce_add_pd(step_squares);
    moments->minimum = _mm512_reduce_min_ps(least);
    moments->maximum = _mm512_reduce_max_ps(most);
    plain_add_moments(moments, x + i, n - i);
}

PATH_TARGET static size_t find_crossing(const float *x, size_t n, float floor, float ceiling) {
    size_t i = 0;
    for (; i + 64 <= n; i += 64) {
        uint64_t outside = 0;
        for (size_t j = 0; j < 64; j += 16) {
            const __m512 sample = _mm512_loadu_ps(x + i + j);
            const __mmask16 above = _mm512_cmp_ps_mask(sample, _mm512_set1_ps(floor), _CMP_GT_OQ);
            const __mmask16 inside =
                _mm512_mask_cmp_ps_mask(above, sample, _mm512_set1_ps(ceiling), _CMP_LE_OQ);
            outside |= (uint64_t)(uint16_t)~inside << j;
        }
        if (outside)
            return i + (size_t)__builtin_ctzll(outside);
    }
    return i + plain_find_crossing(x + i, n - i, floor, ceiling);
}

/* Between the ends it loads whole cache lines, since a load that spans two costs double. */
PATH_TARGET static size_t count_clipped_by_lines(const int16_t *x, size_t n, int16_t low,
                                                 int16_t high) {
    if (n < 32)
        return count_clipped(x, n, low, high);
    const __m512i head = _mm512_loadu_si512(x), tail = _mm512_loadu_si512(x + n - 32);
    __m512i least = _mm512_min_epi16(head, tail), most = _mm512_max_epi16(head, tail);
#pragma GCC unroll 4
    for (size_t i = -(uintptr_t)x % CACHE_LINE_BYTES / sizeof *x; i + 32 <= n; i += 32) {
        const __m512i line = _mm512_loadu_si512(x + i);
        least = _mm512_min_epi16(least, line);
        most = _mm512_max_epi16(most, line);
    }
    const int clips = _mm512_cmple_epi16_mask(least, _mm512_set1_epi16(low)) ||
                      _mm512_cmpge_epi16_mask(most, _mm512_set1_epi16(high));
    return clips ? count_clipped(x, n, low, high) : 0;
}

const struct fade_path fade_avx512_path = {
    .name = "avx512",
    .decimate_int16 = decimate_int16,
    .decimate_float = fade_avx2_decimate_float,
    .symmetric = symmetric,
    .add_moments = add_moments,
    .add_range = fade_avx2_add_range,
    .find_crossing = find_crossing,
    .sum_int16 = sum_int16,
    .count_clipped = count_clipped_by_lines,
    .find_slots = find_slots,
    .power_spectrum = power_spectrum,
};
#endif
