/* The velocity under a harmonic wave, wet mask included, by the recurrence that wavejax uses. */
#include <math.h>

static void power_series(const double *c, int terms, double x, double y, double *re, double *im) {
    double square = x * x + y * y, last = 0, before = 0;
    for (int n = terms - 1; n >= 0; n--) {
        double next = c[n] - square * before + 2 * x * last;
        before = last;
        last = next;
    }
    *re = x * last - square * before;
    *im = y * last;
}

/* `flow` has been divided by 1 + exp(-2nkd). */
void velocity(int points, const double *x, const double *z, double k, double depth, double setup,
              int surface_terms, const double *surface, int flow_terms, const double *flow, double *out) {
    for (int i = 0; i < points; i++) {
        double c = cos(k * x[i]), s = sin(k * x[i]), eta, unused, u1, w1, u2, w2;
        double direct = exp(k * z[i]), image = exp(-k * (z[i] + 2 * depth));
        power_series(surface, surface_terms, c, s, &eta, &unused);
        power_series(flow, flow_terms, direct * c, direct * s, &u1, &w1);
        power_series(flow, flow_terms, image * c, image * s, &u2, &w2);
        int wet = z[i] <= setup + eta;
        out[2 * i] = wet ? u1 + u2 : 0;
        out[2 * i + 1] = wet ? w1 - w2 : 0;
    }
}
