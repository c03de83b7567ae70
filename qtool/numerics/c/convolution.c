/* Apply tabulated kernels. The twins are in filters/compensation/convolution.py. */

#include "loops.h"

#define CORE 32

LOOP gather(const Array *given)
{
    const ptrdiff_t traces = given[1].shape[0], samples = given[1].shape[1];
    const ptrdiff_t width = given[0].shape[1], pad = (width - samples) / 2;
    const float *taps = given[2].data;
    const int64_t *centres = given[3].data, *reaches = given[4].data;

    for (ptrdiff_t trace = 0; trace < traces; trace++) {
        const float *data = (const float *)given[0].data + trace * width + pad;
        const float *position = (const float *)given[1].data + trace * samples;
        float *out = (float *)given[5].data + trace * samples;
        for (ptrdiff_t sample = 0; sample < samples; sample++) {
            const int node = (int)(position[sample] + 0.5f);
            const float offset = position[sample] - node, share = fabsf(offset);
            const float *kernel = taps + centres[node], *x = data + sample;
            const float *beside = taps + centres[offset >= 0 ? node + 1 : node - 1];
            Eight core = {0}, other = {0}, above = {0}, below = {0};
            for (int lag = -CORE; lag < CORE; lag += 8) {
                core += EIGHT(kernel + lag) * EIGHT(x + lag);
                other += EIGHT(beside + lag) * EIGHT(x + lag);
            }
            for (ptrdiff_t lag = CORE; lag < reaches[node]; lag += 16) {
                above += EIGHT(kernel - lag - 8) * EIGHT(x - lag - 8)
                         + EIGHT(kernel - lag - 16) * EIGHT(x - lag - 16);
                below += EIGHT(kernel + lag) * EIGHT(x + lag)
                         + EIGHT(kernel + lag + 8) * EIGHT(x + lag + 8);
            }
            const Eight sum = core + share * (other - core) + (above + below);
            out[sample] = ((sum[0] + sum[4]) + (sum[2] + sum[6]))
                          + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
        }
    }
}

HELPER void add_kernel(float *restrict out, const float *restrict kernel, ptrdiff_t reach, float size)
{
    for (ptrdiff_t lag = -reach; lag < reach; lag++)
        out[lag] += size * kernel[lag];
}

LOOP scatter(const Array *given)
{
    const ptrdiff_t traces = given[1].shape[0], samples = given[1].shape[1];
    const ptrdiff_t width = given[5].shape[1], pad = (width - samples) / 2;
    const float *taps = given[2].data;
    const int64_t *centres = given[3].data, *reaches = given[4].data;

    for (ptrdiff_t trace = 0; trace < traces; trace++) {
        const float *data = (const float *)given[0].data + trace * samples;
        const float *position = (const float *)given[1].data + trace * samples;
        float *out = (float *)given[5].data + trace * width + pad;
        for (ptrdiff_t sample = 0; sample < samples; sample++) {
            const int node = (int)position[sample];
            const float share = position[sample] - node;
            add_kernel(out + sample, taps + centres[node], reaches[node], (1 - share) * data[sample]);
            add_kernel(out + sample, taps + centres[node + 1], reaches[node + 1], share * data[sample]);
        }
    }
}
