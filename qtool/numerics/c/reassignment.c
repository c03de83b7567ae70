/* Synchrosqueezing. The twins are in transforms/reassignment.py. */

#include "loops.h"

#define BATCH 512 /* samples whose steps are found together, so that the division vectorises */

HELPER void find_steps(const float *voice, const float *rate, int count, float last, int32_t *steps)
{
    for (int at = 0; at < count; at++) {
        const float real = voice[2 * at], imag = voice[2 * at + 1];
        const float power = real * real + imag * imag + 1e-30f;
        float step = (rate[2 * at] * real + rate[2 * at + 1] * imag) / power;
        step = step > 0 ? step : 0;
        steps[at] = (int32_t)(step < last ? step : last);
    }
}

LOOP squeeze(const Array *given)
{
    const ptrdiff_t width = given[0].shape[1], samples = width / 2;
    const int16_t *lookup = given[2].data;
    const float gain = *(const float *)given[3].data;
    int32_t steps[BATCH];

    for (ptrdiff_t first = 0; first < samples; first += BATCH) {
        const int count = samples - first < BATCH ? samples - first : BATCH;
        float *restrict out = (float *)given[4].data + 2 * first;
        for (ptrdiff_t row = 0; row < given[0].shape[0]; row++) {
            const float *restrict voice = (const float *)given[0].data + row * width + 2 * first;
            const float *rate = (const float *)given[1].data + row * width + 2 * first;
            find_steps(voice, rate, count, given[2].shape[0] - 1, steps);
            for (int at = 0; at < count; at++) {
                const ptrdiff_t bin = lookup[steps[at]];
                if (bin >= 0) {
                    out[bin * width + 2 * at] += gain * voice[2 * at];
                    out[bin * width + 2 * at + 1] += gain * voice[2 * at + 1];
                }
            }
        }
    }
}

LOOP weigh(const Array *given)
{
    const ptrdiff_t width = given[0].shape[1], samples = width / 2;
    const int16_t *lookup = given[2].data;
    const float gain = *(const float *)given[3].data;
    int32_t steps[BATCH];

    for (ptrdiff_t first = 0; first < samples; first += BATCH) {
        const int count = samples - first < BATCH ? samples - first : BATCH;
        const float *weights = (const float *)given[4].data + first;
        float *restrict out = (float *)given[5].data + first;
        for (ptrdiff_t row = 0; row < given[0].shape[0]; row++) {
            const float *voice = (const float *)given[0].data + row * width + 2 * first;
            const float *rate = (const float *)given[1].data + row * width + 2 * first;
            find_steps(voice, rate, count, given[2].shape[0] - 1, steps);
            for (int at = 0; at < count; at++) {
                const ptrdiff_t bin = lookup[steps[at]];
                if (bin >= 0)
                    out[at] += gain * voice[2 * at] * weights[bin * samples + at];
            }
        }
    }
}
