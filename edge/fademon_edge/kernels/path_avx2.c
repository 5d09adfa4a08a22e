/* The inner loops for x86-64 with AVX2, chosen at run time. */
#include "path.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

AVX2 static inline __m256i load16(const int16_t *x) {
    return _mm256_loadu_si256((const __m256i *)x);
}

AVX2 static inline void store_scaled(const struct fade_fir *fir, __m256 sums, float *out) {
    const __m256 centred = _mm256_sub_ps(sums, _mm256_set1_ps(fir->offset));
    _mm256_storeu_ps(out, _mm256_mul_ps(centred, _mm256_set1_ps(fir->scale)));
}

AVX2 static int copy_checked(int16_t *to, const int16_t *from, size_t n, int16_t low,
                             int16_t high) {
    __m256i least = _mm256_set1_epi16(INT16_MAX), most = _mm256_set1_epi16(INT16_MIN);
    size_t i = 0;
    for (; i + 16 <= n; i += 16) {
        const __m256i x = load16(from + i);
        _mm256_storeu_si256((__m256i *)(to + i), x);
        least = _mm256_min_epi16(least, x);
        most = _mm256_max_epi16(most, x);
    }
    const __m256i inside = _mm256_and_si256(_mm256_cmpgt_epi16(least, _mm256_set1_epi16(low)),
                                            _mm256_cmpgt_epi16(_mm256_set1_epi16(high), most));
    return (_mm256_movemask_epi8(inside) != -1) |
           fade_portable_copy_checked(to + i, from + i, n - i, low, high);
}

AVX2 static int32_t sum_int16(const int16_t *x, size_t n) {
    __m256i sums = {0};
    size_t i = 0;
    for (; i + 16 <= n; i += 16)
        sums = _mm256_add_epi32(sums, _mm256_madd_epi16(load16(x + i), _mm256_set1_epi16(1)));
    sums = _mm256_hadd_epi32(sums, _mm256_permute2x128_si256(sums, sums, 1));
    sums = _mm256_hadd_epi32(sums, sums);
    sums = _mm256_hadd_epi32(sums, sums);
    return _mm256_extract_epi32(sums, 0) + fade_portable_sum_int16(x + i, n - i);
}

AVX2 static void decimate_int16(const struct fade_fir *fir, const int16_t *x, size_t n,
                                float *out) {
    const int16_t *taps = fir->taps;
    const size_t ratio = fir->ratio, tap_count = fir->tap_count;
    for (size_t k = 0; k < n; k += 8, x += 8 * ratio) {
        __m256i sum[8] = {0};
        for (size_t i = 0; i < tap_count; i += 16)
            for (size_t j = 0; j < 8; j++)
                sum[j] = _mm256_add_epi32(
                    sum[j], _mm256_madd_epi16(load16(taps + i), load16(x + j * ratio + i)));
        const __m256i first =
            _mm256_hadd_epi32(_mm256_hadd_epi32(sum[0], sum[1]), _mm256_hadd_epi32(sum[2], sum[3]));
        const __m256i second =
            _mm256_hadd_epi32(_mm256_hadd_epi32(sum[4], sum[5]), _mm256_hadd_epi32(sum[6], sum[7]));
        const __m256i sums = _mm256_add_epi32(_mm256_permute2x128_si256(first, second, 0x20),
                                              _mm256_permute2x128_si256(first, second, 0x31));
        store_scaled(fir, _mm256_cvtepi32_ps(sums), out + k);
    }
}

AVX2 static void decimate_float(const struct fade_fir *fir, const float *x, size_t n, float *out) {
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

AVX2 static void symmetric(const struct fade_fir *fir, const float *x, size_t n, float *out) {
    const float *taps = fir->taps;
    const size_t last = fir->tap_count - 1, centre = last / 2;
    for (size_t k = 0; k < n; k += 64, x += 64) {
        __m256 sum[8] = {0};
        for (size_t i = 0; i < centre; i++)
            for (size_t j = 0; j < 8; j++) {
                const __m256 pair = _mm256_add_ps(_mm256_loadu_ps(x + i + 8 * j),
                                                  _mm256_loadu_ps(x + last - i + 8 * j));
                sum[j] = _mm256_add_ps(sum[j], _mm256_mul_ps(_mm256_set1_ps(taps[i]), pair));
            }
        for (size_t j = 0; j < 8; j++) {
            const __m256 middle =
                _mm256_mul_ps(_mm256_set1_ps(taps[centre]), _mm256_loadu_ps(x + centre + 8 * j));
            store_scaled(fir, _mm256_add_ps(sum[j], middle), out + k + 8 * j);
        }
    }
}

AVX2 static void add_moments(struct fade_moments *moments, const float *x, size_t n) {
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
        moments->minimum = least[j] < moments->minimum ? least[j] : moments->minimum;
        moments->maximum = most[j] > moments->maximum ? most[j] : moments->maximum;
    }
    fade_portable_add_moments(moments, x + i, n - i);
}

const struct fade_path fade_avx2_path = {
    .name = "avx2",
    .copy_checked = copy_checked,
    .sum_int16 = sum_int16,
    .decimate_int16 = decimate_int16,
    .decimate_float = decimate_float,
    .symmetric = symmetric,
    .add_moments = add_moments,
};
#endif
