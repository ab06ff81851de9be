/* Ecosim's monthly Adams-Bashforth step as a plain C loop: the peer of benchmarks/ecosim.py.
 * Each link has its own vulnerability. Options that the benchmark leaves off are left out. */
#include <math.h>
#include <string.h>

typedef struct {
    long groups, links, pools, stanzas, ages;
    const long *food, *eater, *pool;            /* a food of `groups` or more is light or an import */
    const long *place, *begin, *end, *oldest;   /* of each stanza: its group, and its span of ages */
    const double *flow, *vulnerability;
    const double *benchmark, *other, *unassimilated, *respired, *inflow, *fast, *fishing;
    const double *fate, *discarding;            /* pools by groups */
    const double *kept, *exponent, *mature, *base_appetite, *base_ration, *recruits, *spawners;
    const double *growth, *first_numbers, *first_weights;
} Web;

static const double HANDLING = 1000, SPAWNING_LIMIT = 10000;

static void grow(const Web *w, double *numbers, double *weights, double *appetite, double *after,
                 const double *biomass, const double *removed, const double *food) {
    double spawners = 0;
    for (long s = 0, first = 0; s < w->stanzas; s++) {
        long g = w->place[s];
        double survival = exp(-removed[g] / biomass[g] / 12);
        double ration = food[g] / appetite[s] / w->base_ration[s];
        for (long a = w->begin[s]; a < w->end[s]; a++) {
            numbers[a] *= survival;
            weights[a] = w->kept[s] * weights[a] + w->growth[a] * ration;
            if (weights[a] > w->mature[s]) spawners += numbers[a] * (weights[a] - w->mature[s]);
        }
        if (!w->oldest[s]) continue;
        long young = w->begin[first], old = w->end[s] - 1;
        double merged = numbers[old] + numbers[old - 1];
        weights[old] = (numbers[old] * weights[old] + numbers[old - 1] * weights[old - 1]) / merged;
        numbers[old] = merged;
        memmove(numbers + young + 1, numbers + young, (old - young - 1) * sizeof(double));
        memmove(weights + young + 1, weights + young, (old - young - 1) * sizeof(double));
        spawners /= w->spawners[s];
        numbers[young] = w->recruits[s] * spawners * SPAWNING_LIMIT / (SPAWNING_LIMIT - 1 + spawners);
        weights[young] = 0;
        spawners = 0;
        first = s + 1;
    }
    for (long s = 0; s < w->stanzas; s++) {
        double mass = 0, hunger = 0;
        for (long a = w->begin[s]; a < w->end[s]; a++) {
            mass += numbers[a] * weights[a];
            if (weights[a] > 0) hunger += numbers[a] * exp(w->exponent[s] * log(weights[a]));
        }
        after[w->place[s]] = mass;
        appetite[s] = hunger;
    }
}

/* Fills `path` with the biomass at each year's end, and `caught` with each year's catch. */
void run(const Web *w, long years, double *path, double *caught) {
    long n = w->groups;
    double biomass[n], after[n], last[n], offered[n + 2], seeking[n];
    double food[n], eaten[n + 2], removed[n], gain[n], dead[n], mean[n];
    double numbers[w->ages + 1], weights[w->ages + 1], appetite[w->stanzas + 1];
    memcpy(biomass, w->benchmark, sizeof biomass);
    memcpy(numbers, w->first_numbers, w->ages * sizeof(double));
    memcpy(weights, w->first_weights, w->ages * sizeof(double));
    memcpy(appetite, w->base_appetite, w->stanzas * sizeof(double));
    memset(caught, 0, years * sizeof biomass);
    offered[n] = offered[n + 1] = 1;

    for (long month = 0; month < 12 * years; month++) {
        for (long g = 0; g < n; g++) {
            seeking[g] = biomass[g] / w->benchmark[g];
            offered[g] = seeking[g] * HANDLING / (HANDLING - 1 + seeking[g]);
        }
        for (long s = 0; s < w->stanzas; s++) seeking[w->place[s]] = appetite[s] / w->base_appetite[s];
        memset(food, 0, sizeof food);
        memset(eaten, 0, sizeof eaten);
        for (long k = 0; k < w->links; k++) {
            double x = seeking[w->eater[k]], v = w->vulnerability[k];
            double flow = w->flow[k] * offered[w->food[k]] * x * v / (v - 1 + x);
            food[w->eater[k]] += flow;
            eaten[w->food[k]] += flow;
        }
        for (long g = 0; g < n; g++) {
            dead[g] = w->other[g] * biomass[g] + w->unassimilated[g] * food[g];
            removed[g] = eaten[g] + (w->other[g] + w->fishing[g]) * biomass[g];
            gain[g] = food[g] + w->inflow[g];
        }
        for (long p = 0; p < w->pools; p++) {
            double sent = 0;
            for (long g = 0; g < n; g++)
                sent += w->fate[p * n + g] * dead[g] + w->discarding[p * n + g] * biomass[g];
            gain[w->pool[p]] += sent;
        }
        for (long g = 0; g < n; g++) {
            double loss = removed[g] + (w->unassimilated[g] + w->respired[g]) * food[g];
            double change = gain[g] - loss;
            if (w->fast[g] > 0.5) after[g] = biomass[g] * (1 + gain[g] / loss) / 2;
            else after[g] = biomass[g] + (3 * change - (month ? last[g] : change)) / 24;
            last[g] = change;
            mean[g] = (biomass[g] + after[g]) / 2;
        }
        for (long s = 0; s < w->stanzas; s++) mean[w->place[s]] = biomass[w->place[s]];
        grow(w, numbers, weights, appetite, after, biomass, removed, food);
        for (long g = 0; g < n; g++) {
            double low = w->benchmark[g] * 1e-15, high = w->benchmark[g] * 1e15;
            caught[month / 12 * n + g] += w->fishing[g] * mean[g] / 12;
            biomass[g] = after[g] < low ? low : after[g] > high ? high : after[g];
        }
        if (month % 12 == 11) memcpy(path + month / 12 * n, biomass, sizeof biomass);
    }
}
