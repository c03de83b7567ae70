/* The average along dips. The twins are in filters/guiding/loops.py. */
#include "loops.h"

#define CELL 16

/* How far each sample of a cell's upper and lower half lies toward the cell beside that half. */
#define UPWARD ((Eight){7.5f, 6.5f, 5.5f, 4.5f, 3.5f, 2.5f, 1.5f, 0.5f} / CELL)
#define DOWNWARD ((Eight){0.5f, 1.5f, 2.5f, 3.5f, 4.5f, 5.5f, 6.5f, 7.5f} / CELL)
#define ABOVE(cell) ((cell) > 0 ? (cell) - 1 : 0)
#define BELOW(cell, cells) ((cell) + 1 < (cells) ? (cell) + 1 : (cell))

LOOP smooth_traces(const Array *given)
{
    const ptrdiff_t width = given[0].shape[1], taps = given[1].shape[0], count = width - taps + 1;
    const float *kernel = given[1].data;
    for (ptrdiff_t trace = 0; trace < given[0].shape[0]; trace++) {
        const float *data = (const float *)given[0].data + trace * width;
        float *out = (float *)given[2].data + trace * width + taps / 2;
        ptrdiff_t first = 0;
        for (; first + 32 <= count; first += 32) {
            Eight sums[4] = {{0}};
            for (ptrdiff_t tap = 0; tap < taps; tap++)
                for (int part = 0; part < 4; part++)
                    sums[part] += kernel[tap] * EIGHT(data + first + 8 * part + tap);
            for (int part = 0; part < 4; part++)
                EIGHT(out + first + 8 * part) = sums[part];
        }
        for (; first < count; first++) {
            float sum = 0;
            for (ptrdiff_t tap = 0; tap < taps; tap++)
                sum += kernel[tap] * data[first + tap];
            out[first] = sum;
        }
    }
}

HELPER float cell_product(const float *one, const float *other)
{
    const Eight sum = EIGHT(one) * EIGHT(other) + EIGHT(one + 8) * EIGHT(other + 8);
    return ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
}

LOOP lag_products(const Array *given)
{
    const ptrdiff_t traces = given[0].shape[0], width = given[0].shape[1];
    const ptrdiff_t cells = given[2].shape[1], pad = (width - CELL * cells) / 2;
    const ptrdiff_t pairs = given[3].shape[1];
    const int64_t *lags = given[1].data;
    for (ptrdiff_t trace = 0; trace < traces; trace++) {
        const float *data = (const float *)given[0].data + trace * width + pad;
        float *energy = (float *)given[2].data + trace * cells;
        for (ptrdiff_t cell = 0; cell < cells; cell++)
            energy[cell] = cell_product(data + CELL * cell, data + CELL * cell);
        for (ptrdiff_t row = 0; row < given[1].shape[0] && trace < pairs && trace + 1 < traces; row++) {
            const float *later = data + width + lags[row];
            float *products = (float *)given[3].data + (row * pairs + trace) * cells;
            for (ptrdiff_t cell = 0; cell < cells; cell++)
                products[cell] = cell_product(data + CELL * cell, later + CELL * cell);
        }
    }
}

HELPER float on_parabola(const float *middle, ptrdiff_t step, float part)
{
    const float before = middle[-step], after = middle[step];
    return *middle + part * (after - before + part * (before + after - 2 * *middle)) / 2;
}

LOOP pooled_peaks(const Array *given)
{
    const ptrdiff_t lags = given[0].shape[0], pairs = given[0].shape[1], cells = given[0].shape[2];
    const ptrdiff_t half = given[2].shape[0] / 2, plane = pairs * cells;
    const float *correlations = given[0].data, *kernel = (const float *)given[2].data + half;
    float *restrict pooled = given[3].data, *restrict total = pooled + lags * cells;
    float *restrict weights = total + cells, *restrict best = weights + cells;
    for (ptrdiff_t pair = 0; pair < pairs; pair++) {
        memset(pooled, 0, (lags + 1) * cells * sizeof(float));
        for (ptrdiff_t other = pair > half ? pair - half : 0; other <= pair + half && other < pairs; other++) {
            const float *restrict links = (const float *)given[1].data + other * cells;
            for (ptrdiff_t cell = 0; cell < cells; cell++) {
                weights[cell] = kernel[other - pair] * links[cell];
                total[cell] += weights[cell];
            }
            for (ptrdiff_t lag = 0; lag < lags; lag++) {
                const float *restrict of_lag = correlations + lag * plane + other * cells;
                float *restrict sums = pooled + lag * cells;
                ptrdiff_t cell = 0;
                for (; cell + 8 <= cells; cell += 8)
                    EIGHT(sums + cell) += EIGHT(weights + cell) * EIGHT(of_lag + cell);
                for (; cell < cells; cell++)
                    sums[cell] += weights[cell] * of_lag[cell];
            }
        }
        for (ptrdiff_t cell = 0; cell < cells; cell++) {
            weights[cell] = pooled[cells + cell]; /* from here on, the height of the best lag */
            best[cell] = 1;
        }
        for (ptrdiff_t lag = 2; lag < lags - 1; lag++)
            for (ptrdiff_t cell = 0; cell < cells; cell++) {
                const float height = pooled[lag * cells + cell];
                best[cell] = height > weights[cell] ? lag : best[cell];
                weights[cell] = height > weights[cell] ? height : weights[cell];
            }
        float *out = (float *)given[4].data + pair * cells;
        for (ptrdiff_t cell = 0; cell < cells; cell++) {
            const ptrdiff_t lag = best[cell];
            const float *peak = pooled + lag * cells + cell, scale = 1 / (total[cell] + 1e-3f);
            float bend = (2 * *peak - peak[-cells] - peak[cells]) * scale;
            bend = bend > 1e-6f ? bend : 1e-6f;
            float part = (peak[cells] - peak[-cells]) * scale / (2 * bend);
            part = part > 1 ? 1 : part < -1 ? -1 : part;
            out[cell] = lag + part;
            out[plane + cell] = on_parabola(peak, cells, part) * scale;
            out[2 * plane + cell] = on_parabola(correlations + lag * plane + pair * cells + cell, plane, part);
        }
    }
}

/* out = base + weight · (data − minus · base), with a weight for each cell. */
HELPER void add_weighted(
    float *out, const float *base, const float *weights, const float *data, float minus, ptrdiff_t cells)
{
    for (ptrdiff_t cell = 0; cell < cells; cell++) {
        const float weight = weights[cell];
        const Eight upper = weight + UPWARD * (weights[ABOVE(cell)] - weight);
        const Eight lower = weight + DOWNWARD * (weights[BELOW(cell, cells)] - weight);
        const ptrdiff_t at = CELL * cell;
        EIGHT(out + at) = EIGHT(base + at) + upper * (EIGHT(data + at) - minus * EIGHT(base + at));
        EIGHT(out + at + 8) =
            EIGHT(base + at + 8) + lower * (EIGHT(data + at + 8) - minus * EIGHT(base + at + 8));
    }
}

/* Eight samples, read so many steps later. */
HELPER void shift_eight(float *out, const float *data, int step, const float *sinc)
{
    const int phase = step & (PHASES - 1);
    const float *taps = sinc + TAPS * phase, *from = data + (step - phase) / PHASES + 1 - TAPS / 2;
    Eight even = taps[0] * EIGHT(from), odd = taps[1] * EIGHT(from + 1);
    for (int tap = 2; tap < TAPS; tap += 2) {
        even += taps[tap] * EIGHT(from + tap);
        odd += taps[tap + 1] * EIGHT(from + tap + 1);
    }
    EIGHT(out) = even + odd;
}

/* Each half of a cell has a step of its own. */
HELPER void shift(
    float *restrict out, const float *restrict data, const int32_t *steps, int way, const float *sinc,
    ptrdiff_t cells)
{
    for (ptrdiff_t half = 0; half < 2 * cells; half++)
        shift_eight(out + 8 * half, data + 8 * half, -way * steps[half], sinc);
}

LOOP mean_along_dips(const Array *given)
{
    const ptrdiff_t traces = given[0].shape[0], width = given[0].shape[1];
    const ptrdiff_t cells = given[2].shape[1], samples = CELL * cells, pad = (width - samples) / 2;
    const float *data = (const float *)given[0].data + pad, *taper = given[4].data;
    float *room = given[6].data, *gathered = room + pad, *weights = room + width;
    float *means[2] = {room + 2 * width, room + 3 * width};
    float *counts[2] = {room + 4 * width, room + 5 * width};
    for (ptrdiff_t trace = 0; trace < traces; trace++) {
        for (int side = 0, way = 1; side < 2; side++, way = -1) {
            float *restrict mean = means[side], *restrict count = counts[side];
            memset(mean, 0, samples * sizeof(float));
            memset(count, 0, cells * sizeof(float));
            for (ptrdiff_t distance = given[4].shape[0]; distance > 0; distance--) {
                const ptrdiff_t from = trace - way * distance, pair = side ? from - 1 : from;
                if (from < 0 || from >= traces)
                    continue;
                const float *links = (const float *)given[2].data + pair * cells;
                const float weight = taper[distance - 1];
                for (ptrdiff_t cell = 0; cell < cells; cell++) {
                    weights[cell] = weight / (count[cell] + weight);
                    count[cell] = links[cell] * (count[cell] + weight);
                }
                add_weighted(gathered, mean, weights, data + from * width, 1, cells);
                shift(mean, gathered, (const int32_t *)given[1].data + 2 * pair * cells, way, given[5].data, cells);
            }
        }
        const float *noise = (const float *)given[3].data + trace * cells;
        for (ptrdiff_t cell = 0; cell < cells; cell++) {
            weights[cell] = 1 / (1 + noise[cell] + counts[0][cell] + counts[1][cell]);
            counts[0][cell] *= weights[cell];
            counts[1][cell] *= weights[cell];
        }
        float *out = (float *)given[7].data + trace * samples;
        memset(out, 0, samples * sizeof(float));
        add_weighted(out, out, weights, data + trace * width, 0, cells);
        for (int side = 0; side < 2; side++)
            add_weighted(out, out, counts[side], means[side], 0, cells);
    }
}
