/* fademon's two filter stages with liquid-dsp, as a library for bench_chain.py. */
#include <liquid/liquid.h>
#include <stdint.h>

enum { OUTPUTS = 1000, MOST_RATIO = 32 };

void filter(const int16_t *x, unsigned long n, unsigned ratio, float *first, unsigned first_count,
            float *last, unsigned last_count, float *out) {
    firdecim_rrrf decimator = firdecim_rrrf_create(ratio, first, first_count);
    firfilt_rrrf lowpass = firfilt_rrrf_create(last, last_count);
    static float wide[OUTPUTS * MOST_RATIO];
    for (; n >= OUTPUTS * ratio; n -= OUTPUTS * ratio, x += OUTPUTS * ratio, out += OUTPUTS) {
        for (unsigned i = 0; i < OUTPUTS * ratio; i++)
            wide[i] = x[i];
        firdecim_rrrf_execute_block(decimator, wide, OUTPUTS, out);
        firfilt_rrrf_execute_block(lowpass, out, OUTPUTS, out);
    }
    firdecim_rrrf_destroy(decimator);
    firfilt_rrrf_destroy(lowpass);
}
