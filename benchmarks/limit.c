/* The machine's limit for `alaska`: no price floor, no checks, its web and its whole-number
 * lifespans compiled in, and every innermost loop a vector of runs that stay in cache. */

#include <math.h>
#include <string.h>

enum { SPECIES = 8, LINKS = 9, TILE = 32, POLLOCK = 3, WHALE = 7, SUN = -1 };

/* Species and links run from the bottom of the web to its top. */
static const int EATER[LINKS] = {0, 1, 2, 3, 4, 5, 6, 7, 7};
static const int FOOD[LINKS] = {SUN, SUN, 0, 2, 3, 1, 5, 4, 6};
static const int LIFESPAN[SPECIES] = {10, 5, 20, 5, 20, 5, 10, 20};

typedef double tile[TILE];

typedef struct {
    double energy[LINKS], tax[LINKS], d[LINKS], space[LINKS];
    double r[SPECIES], beta[SPECIES], weight[SPECIES], rest[SPECIES], start[SPECIES];
} constants;

#define UNROLLED _Pragma("GCC unroll 16")
#define EACH_RUN _Pragma("omp simd") for (int i = 0; i < TILE; i++)

static inline double power(double x, int n) { /* for n = 5, 10 or 20 */
    double square = x * x, fifth = square * square * x, tenth = fifth * fifth;
    return n == 5 ? fifth : n == 10 ? tenth : tenth * tenth;
}

/* Each species has at most one predator, and all but the whale have one food. */
static inline void year(const constants *restrict c, tile *restrict n) {
    tile x[LINKS], intake[SPECIES], offered[SPECIES], loss[SPECIES], gain[SPECIES];
    UNROLLED for (int k = 0; k < LINKS; k++) EACH_RUN {
        int s = EATER[k], food = FOOD[k];
        if (food != SUN) offered[food][i] = c->d[k] * sqrt(intake[food][i]);
        double supply = food == SUN ? c->space[k] : offered[food][i] * n[food][i];
        intake[s][i] = x[k][i] = supply / n[s][i];
    }
    EACH_RUN offered[WHALE][i] = loss[WHALE][i] = gain[WHALE][i] = 0;
    UNROLLED for (int k = LINKS - 1; k >= 0; k--) EACH_RUN {
        int s = EATER[k], food = FOOD[k];
        double margin = 2 * c->r[s] * x[k][i] + (s == WHALE ? 0 : 0.5 * loss[s][i] / x[k][i]);
        double price = (c->energy[k] - margin) * (1 / (1 + c->energy[k] * c->tax[k]));
        gain[s][i] = (s == WHALE ? gain[s][i] : 0) + margin * x[k][i];
        if (food != SUN) loss[food][i] = c->energy[k] * (1 - c->tax[k] * price) * offered[food][i];
    }
    UNROLLED for (int s = 0; s < SPECIES; s++) EACH_RUN {
        double q = offered[s][i] * (1 / c->weight[s]), spare = gain[s][i] - loss[s][i] - c->beta[s];
        double deaths = q + power(1 - q, LIFESPAN[s]) * (1.0 / LIFESPAN[s]);
        n[s][i] *= 1 + deaths * (spare * (1 / c->rest[s]) - 1);
    }
}

/* `path` is (runs / TILE, years + 1, SPECIES, TILE). */
void run(const constants *given, const double *rates, int runs, int years, tile *restrict path) {
    const constants c = *given;
    for (int first = 0; first < runs; first += TILE) {
        tile n[SPECIES];
        for (int s = 0; s < SPECIES; s++) EACH_RUN n[s][i] = c.start[s];
        for (int t = 0; t <= years; t++, path += SPECIES) {
            memcpy(path, n, sizeof n);
            if (t == years) continue;
            EACH_RUN n[POLLOCK][i] *= 1 - rates[first + i];
            year(&c, n);
        }
    }
}
