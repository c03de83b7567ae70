/* Cut frames on the true time axis. The twin is in estimators/prestack/unstretch.py. */

#include "loops.h"

#define LEAST_STEP 0.2

HELPER double true_time(double t0, double offset, const double *slowness, ptrdiff_t count)
{
    const double at = t0 < 0 ? 0 : t0 > count - 1.001 ? count - 1.001 : t0;
    const ptrdiff_t lower = (ptrdiff_t)at;
    const double lag = offset * (slowness[lower] + (at - lower) * (slowness[lower + 1] - slowness[lower]));
    return sqrt(t0 * t0 + lag * lag);
}

HELPER float interpolated(const float *values, ptrdiff_t samples, const float *sinc, double position)
{
    if (!(position >= TAPS / 2 - 1 && position < samples - TAPS / 2))
        return 0;
    const ptrdiff_t lower = (ptrdiff_t)position;
    const float *taps = sinc + TAPS * (int)((position - lower) * PHASES + 0.5);
    float total = 0;
    for (int tap = 0; tap < TAPS; tap++)
        total += taps[tap] * values[lower + 1 - TAPS / 2 + tap];
    return total;
}

LOOP resample(const Array *given)
{
    const ptrdiff_t samples = given[0].shape[1], edges = given[2].shape[1];
    const ptrdiff_t count = given[4].shape[1], length = given[7].shape[2] / 2;
    const double *origins = given[1].data, *centres = given[2].data, *offsets = given[3].data;
    const int64_t *rows = given[5].data;

    for (ptrdiff_t frame = 0; frame < given[0].shape[0] * edges; frame++) {
        const ptrdiff_t trace = frame / edges;
        const float *values = (const float *)given[0].data + trace * samples;
        const double *slowness = (const double *)given[4].data + rows[trace] * count;
        const double centre = centres[frame], offset = offsets[trace];
        float *out = (float *)given[7].data + (2 * frame + 1) * length;
        if (centre < -1e8)
            continue;
        const double middle = true_time(centre, offset, slowness, count);
        for (int way = -1; way <= 1; way += 2) {
            double steps = 0, near = 0, far = 0; /* true lags at whole steps from the centre */
            for (ptrdiff_t lag = 0; lag < length + (way < 0); lag++) {
                double distance = lag;
                if (offset != 0) {
                    while (far <= lag && (steps == 0 || far - near > LEAST_STEP)) {
                        steps += 1;
                        near = far;
                        far = way * (true_time(centre + way * steps, offset, slowness, count) - middle);
                    }
                    if (far - near <= LEAST_STEP)
                        break;
                    distance = steps - (far - lag) / (far - near);
                }
                const double position = centre + way * distance - origins[trace];
                out[way * lag] = interpolated(values, samples, given[6].data, position);
            }
        }
    }
}
