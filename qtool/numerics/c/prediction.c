/* f-x prediction. The twin, with the reasons for the numbers, is filters/denoising/prediction.py.
 * Every innermost loop runs over the lanes, so the processor works on many at once. */

#include "loops.h"

#define LANES 64
#define EACH_LANE for (int l = 0; l < LANES; l++)
#define PREWHITENING 1e-4f
#define CHANCE 1.2f
#define MOST_CHANCE 0.15f
#define TRUST 0.1f
#define TINY 1e-30f

/* A complex number in each lane. */
typedef struct {
    float re[LANES], im[LANES];
} Lanes;

/* sum += sign * conj(a) * b */
HELPER void add_product(Lanes *restrict sum, const Lanes *a, const Lanes *b, float sign)
{
    EACH_LANE {
        sum->re[l] += sign * (a->re[l] * b->re[l] + a->im[l] * b->im[l]);
        sum->im[l] += sign * (a->re[l] * b->im[l] - a->im[l] * b->re[l]);
    }
}

HELPER void scale(Lanes *restrict value, const float *restrict factor)
{
    EACH_LANE {
        value->re[l] *= factor[l];
        value->im[l] *= factor[l];
    }
}

/* c[i][j] = sum of conj(x[n - i]) * x[n - j] for j >= i, over the n that have a whole past. */
HELPER void covariance(const Lanes *x, int count, int order, Lanes c[][order + 1])
{
    for (int lag = 0; lag <= order; lag++) {
        memset(&c[0][lag], 0, sizeof(Lanes));
        for (int n = order; n < count; n++)
            add_product(&c[0][lag], &x[n], &x[n - lag], 1);
        for (int i = 1, j = 1 + lag; j <= order; i++, j++) { /* the same sum, a trace earlier */
            c[i][j] = c[i - 1][j - 1];
            add_product(&c[i][j], &x[order - i], &x[order - j], 1);
            add_product(&c[i][j], &x[count - i], &x[count - j], -1);
        }
    }
}

/* Cholesky's factor u of the normal equations. Its diagonal holds reciprocals, and its last column
 * the right-hand side. */
HELPER void factor(int order, Lanes c[][order + 1], const float *energy, Lanes u[][order + 1])
{
    for (int i = 0; i < order; i++) {
        for (int j = i; j <= order; j++) {
            const int a = j < order ? i + 1 : 0, b = j < order ? j + 1 : i + 1;
            const float sign = j < order ? 1 : -1;
            Lanes *restrict entry = &u[i][j];
            EACH_LANE {
                entry->re[l] = c[a][b].re[l] + c[order - b][order - a].re[l];
                entry->im[l] = sign * (c[a][b].im[l] + c[order - b][order - a].im[l]);
            }
            for (int k = 0; k < i; k++)
                add_product(entry, &u[k][i], &u[k][j], -1);
            if (j > i) {
                scale(entry, u[i][i].re);
                continue;
            }
            EACH_LANE {
                const float floor = PREWHITENING * (energy[l] + c[a][a].re[l]);
                entry->re[l] = 1 / sqrtf((entry->re[l] > 0 ? entry->re[l] : 0) + floor);
            }
        }
    }
}

/* The filter f, and the miss that is usual for it. */
HELPER void fit(const Lanes *x, int count, int order, Lanes *room, Lanes *f, float *usual)
{
    Lanes (*c)[order + 1] = (void *)room, (*u)[order + 1] = c + order + 1;
    const float chance = fminf(CHANCE * order / (count - order), MOST_CHANCE);
    float energy[LANES], explained[LANES] = {0}, belief[LANES];

    covariance(x, count, order, c);
    EACH_LANE energy[l] = c[0][0].re[l] + c[order][order].re[l] + TINY;
    factor(order, c, energy, u);
    for (int i = 0; i < order; i++) {
        const Lanes *side = &u[i][order];
        EACH_LANE explained[l] += side->re[l] * side->re[l] + side->im[l] * side->im[l];
    }
    EACH_LANE {
        const float share = (explained[l] < energy[l] ? explained[l] / energy[l] : 1) + 1e-12f;
        const float beyond_chance = 1 - chance * (1 - share) / share;
        usual[l] = energy[l] * (1 - share) * TRUST + TINY;
        belief[l] = beyond_chance > 0 ? beyond_chance : 0;
    }
    for (int i = order - 1; i >= 0; i--) {
        Lanes tap = u[i][order];
        scale(&tap, belief);
        for (int k = i + 1; k < order; k++) {
            EACH_LANE {
                tap.re[l] -= u[i][k].re[l] * f[k].re[l] - u[i][k].im[l] * f[k].im[l];
                tap.im[l] -= u[i][k].re[l] * f[k].im[l] + u[i][k].im[l] * f[k].re[l];
            }
        }
        scale(&tap, u[i][i].re);
        f[i] = tap;
    }
}

/* The trace x from those before it (way 1) or after it (way -1). */
HELPER void predict(const Lanes *x, const Lanes *f, int order, int way, Lanes *restrict out)
{
    memset(out, 0, sizeof(Lanes));
    for (int k = 0; k < order; k++) {
        const Lanes *known = x - way * (k + 1);
        EACH_LANE {
            out->re[l] += f[k].re[l] * known->re[l] - way * f[k].im[l] * known->im[l];
            out->im[l] += f[k].re[l] * known->im[l] + way * f[k].im[l] * known->re[l];
        }
    }
}

/* Trace n from both sides, or from the one side that it has. */
HELPER void blend(const Lanes *x, int n, int count, const Lanes *f, int order, const float *usual,
                  Lanes *restrict out)
{
    Lanes other;
    if (n < order) {
        predict(x + n, f, order, -1, out);
        return;
    }
    predict(x + n, f, order, 1, out);
    if (n + order >= count)
        return;
    predict(x + n, f, order, -1, &other);
    EACH_LANE {
        const float ar = out->re[l] - x[n].re[l], ai = out->im[l] - x[n].im[l];
        const float br = other.re[l] - x[n].re[l], bi = other.im[l] - x[n].im[l];
        const float ahead = ar * ar + ai * ai + usual[l], behind = br * br + bi * bi + usual[l];
        const float share = behind / (ahead + behind);
        out->re[l] = share * out->re[l] + (1 - share) * other.re[l];
        out->im[l] = share * out->im[l] + (1 - share) * other.im[l];
    }
}

LOOP predict_runs(const Array *given)
{
    const ptrdiff_t lanes = given[0].shape[2], part = given[0].shape[1] * lanes;
    const int64_t (*plan)[2] = given[3].data;
    Lanes *x = given[4].data;

    for (ptrdiff_t run = 0, start = 0; run < given[3].shape[0]; start = plan[run++][0]) {
        const int count = plan[run][0] - start, order = plan[run][1];
        const int64_t *rows = (const int64_t *)given[1].data + start;
        const float *weights = (const float *)given[2].data + start;
        Lanes *f = x + count;
        for (ptrdiff_t first = 0; first < lanes; first += LANES) {
            float usual[LANES];
            for (int n = 0; n < count; n++) {
                const float *trace = (const float *)given[0].data + rows[n] * lanes + first;
                memcpy(x[n].re, trace, sizeof x[n].re);
                memcpy(x[n].im, trace + part, sizeof x[n].im);
            }
            if (order)
                fit(x, count, order, f + order, f, usual);
            for (int n = 0; n < count; n++) {
                float *out = (float *)given[5].data + rows[n] * lanes + first;
                const float weight = weights[n];
                Lanes signal;
                if (weight == 0)
                    continue;
                if (order)
                    blend(x, n, count, f, order, usual, &signal);
                else
                    signal = x[n];
                EACH_LANE out[l] += weight * signal.re[l];
                EACH_LANE out[part + l] += weight * signal.im[l];
            }
        }
    }
}
