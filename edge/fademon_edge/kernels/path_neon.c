/* The inner loops for the Cortex-A9 and ARM64, in the instructions that both have. */
#include "path.h"

#if defined(__ARM_NEON)
#include <arm_neon.h>

#define PATH_TARGET
#include "plain_loops.h"
#include "power_spectrum.h"

static inline float32x4_t scaled(const struct fade_fir *fir, float32x4_t sums) {
    return vmulq_n_f32(vsubq_f32(sums, vdupq_n_f32(fir->offset)), fir->scale);
}

/* Rounds twice, like the other paths. On ARM64 some compilers fuse `vmlaq_f32`. */
static inline float32x4_t multiply_add(float32x4_t sum, float32x4_t a, float32x4_t b) {
#if defined(__aarch64__)
    return vaddq_f32(sum, vmulq_f32(a, b));
#else
    return vmlaq_f32(sum, a, b);
#endif
}

static void decimate_int16(const struct fade_fir *fir, const int16_t *x, size_t n, float *out) {
    const size_t ratio = fir->ratio;
    const int16_t *taps_end = (const int16_t *)fir->taps + fir->tap_count;
    for (size_t k = 0; k < n; k += 4, x += 4 * ratio) {
        const int16_t *window[4] = {x, x + ratio, x + 2 * ratio, x + 3 * ratio};
        int32x4_t sum[4] = {0};
        for (const int16_t *taps = fir->taps; taps < taps_end; taps += 8) {
            const int16x8_t tap = vld1q_s16(taps);
            for (size_t j = 0; j < 4; j++) {
                const int16x8_t sample = vld1q_s16(window[j]);
                window[j] += 8;
                sum[j] = vmlal_s16(sum[j], vget_low_s16(tap), vget_low_s16(sample));
                sum[j] = vmlal_s16(sum[j], vget_high_s16(tap), vget_high_s16(sample));
            }
        }
        int32x2_t half[4];
        for (size_t j = 0; j < 4; j++)
            half[j] = vadd_s32(vget_low_s32(sum[j]), vget_high_s32(sum[j]));
        const int32x4_t sums =
            vcombine_s32(vpadd_s32(half[0], half[1]), vpadd_s32(half[2], half[3]));
        vst1q_f32(out + k, scaled(fir, vcvtq_f32_s32(sums)));
    }
}

static void decimate_float(const struct fade_fir *fir, const float *x, size_t n, float *out) {
    const float *taps = fir->taps;
    const size_t ratio = fir->ratio, tap_count = fir->tap_count;
    for (size_t k = 0; k < n; k += 4, x += 4 * ratio) {
        float32x4_t low[4] = {0}, high[4] = {0};
        for (size_t i = 0; i < tap_count; i += 8)
            for (size_t j = 0; j < 4; j++) {
                const float *window = x + j * ratio + i;
                low[j] = multiply_add(low[j], vld1q_f32(taps + i), vld1q_f32(window));
                high[j] = multiply_add(high[j], vld1q_f32(taps + i + 4), vld1q_f32(window + 4));
            }
        float32x2_t half[4];
        for (size_t j = 0; j < 4; j++) {
            const float32x4_t folded = vaddq_f32(low[j], high[j]);
            half[j] = vpadd_f32(vget_low_f32(folded), vget_high_f32(folded));
        }
        vst1q_f32(out + k, scaled(fir, vcombine_f32(vpadd_f32(half[0], half[1]),
                                                    vpadd_f32(half[2], half[3]))));
    }
}

/* A de-interleaving load brings eight floats at once; the store puts them back in order. */
static void symmetric(const struct fade_fir *fir, const float *x, size_t n, float *out) {
    const float *taps = fir->taps;
    const size_t last = fir->tap_count - 1, centre = last / 2;
    for (size_t k = 0; k < n; k += 32, x += 32) {
        float32x4_t even[4] = {0}, odd[4] = {0};
        for (size_t first = 0; first < FADE_TAP_STRIDE; first++)
            for (size_t i = first; i < centre; i += FADE_TAP_STRIDE) {
                const float32x4_t tap = vld1q_dup_f32(taps + i);
                for (size_t j = 0; j < 4; j++) {
                    const float32x4x2_t early = vld2q_f32(x + i + 8 * j);
                    const float32x4x2_t late = vld2q_f32(x + last - i + 8 * j);
                    even[j] = multiply_add(even[j], tap, vaddq_f32(early.val[0], late.val[0]));
                    odd[j] = multiply_add(odd[j], tap, vaddq_f32(early.val[1], late.val[1]));
                }
            }
        const float32x4_t tap = vld1q_dup_f32(taps + centre);
        for (size_t j = 0; j < 4; j++) {
            float32x4x2_t both = vld2q_f32(x + centre + 8 * j);
            both.val[0] = scaled(fir, multiply_add(even[j], tap, both.val[0]));
            both.val[1] = scaled(fir, multiply_add(odd[j], tap, both.val[1]));
            vst2q_f32(out + k + 8 * j, both);
        }
    }
}

/* Turns floats' bits into integers that sort as the floats do, and back again. The Cortex-A9's own
 * float minimum would flush tiny values to zero. */
static inline int32x4_t sortable(int32x4_t bits) {
    const uint32x4_t flip = vshrq_n_u32(vreinterpretq_u32_s32(vshrq_n_s32(bits, 31)), 1);
    return veorq_s32(bits, vreinterpretq_s32_u32(flip));
}

/* The Cortex-A9 has no vectors of doubles, so only the range is found four at a time. */
static void add_moments(struct fade_moments *moments, const float *x, size_t n) {
    int32x4_t least = sortable(vdupq_n_s32(bits_of(moments->minimum)));
    int32x4_t most = sortable(vdupq_n_s32(bits_of(moments->maximum)));
    struct fade_moments m = *moments;
    double previous = x[-1];
    for (; n >= 4; n -= 4, x += 4) {
        const int32x4_t keys = sortable(vreinterpretq_s32_f32(vld1q_f32(x)));
        least = vminq_s32(least, keys);
        most = vmaxq_s32(most, keys);
        for (size_t j = 0; j < 4; j++) {
            add_to_sums(&m, previous, x[j]);
            previous = x[j];
        }
    }
    for (size_t j = 0; j < 4; j++)
        widen_range(&m, vreinterpretq_f32_s32(sortable(least))[j],
                    vreinterpretq_f32_s32(sortable(most))[j]);
    *moments = m;
    plain_add_moments(moments, x, n);
}

static void add_range(struct fade_moments *moments, const float *x, size_t n) {
    int32x4_t least = sortable(vdupq_n_s32(bits_of(moments->minimum)));
    int32x4_t most = sortable(vdupq_n_s32(bits_of(moments->maximum)));
    double total = moments->total;
    for (; n >= 4; n -= 4, x += 4) {
        const int32x4_t keys = sortable(vreinterpretq_s32_f32(vld1q_f32(x)));
        least = vminq_s32(least, keys);
        most = vmaxq_s32(most, keys);
        for (size_t j = 0; j < 4; j++)
            total += x[j];
    }
    int32x2_t low = vmin_s32(vget_low_s32(least), vget_high_s32(least));
    int32x2_t high = vmax_s32(vget_low_s32(most), vget_high_s32(most));
    low = vpmin_s32(low, low), high = vpmax_s32(high, high);
    const float32x4_t range = vreinterpretq_f32_s32(sortable(vcombine_s32(low, high)));
    moments->total = total, moments->minimum = range[0], moments->maximum = range[2];
    plain_add_range(moments, x, n);
}

const struct fade_path fade_neon_path = {
    .name = "neon",
    .decimate_int16 = decimate_int16,
    .decimate_float = decimate_float,
    .symmetric = symmetric,
    .add_moments = add_moments,
    .add_range = add_range,
    .find_crossing = plain_find_crossing,
    .sum_int16 = sum_int16,
    .count_clipped = count_clipped,
    .find_slots = find_slots,
    .power_spectrum = power_spectrum,
};
#endif
