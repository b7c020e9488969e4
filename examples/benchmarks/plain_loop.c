/* The single-cell update as anyone would write it in C: the yardstick of the stepping benchmarks.
 * It has the product's lookups, kinetics, hysteresis and lags, and writes voltage, SoC and heat. */
#include <math.h>

#define MAX_STATES 64
/* Columns: these four, each R, each tau, then with lags the OCV's two parts and each gain. */
enum { OCV, R0, HYSTERESIS, ENTROPIC, FIRST_BRANCH };

typedef struct {
    int socs, temperatures, columns;
    const double *soc, *celsius, *tables;
} Grid;

/* Walks from the last interval, and returns the clamped weight. */
static double locate(const double *grid, int size, double value, int *below) {
    int i = *below;
    while (i > 0 && value < grid[i]) i--;
    while (i < size - 2 && value >= grid[i + 1]) i++;
    *below = i;
    double weight = (value - grid[i]) / (grid[i + 1] - grid[i]);
    return weight < 0 ? 0 : weight > 1 ? 1 : weight;
}

/* The columns from `first` up to `end` at this SoC, between temperatures j and j + 1. */
static inline void look_up(const Grid *g, double soc, int *i, int j, double b, int first, int end,
                           double *row) {
    double a = locate(g->soc, g->socs, soc, i);
    const double *low = g->tables + (*i * g->temperatures + j) * g->columns;
    const double *high = low + g->temperatures * g->columns;
    for (int c = first; c < end; c++) {
        double colder = low[c] + a * (high[c] - low[c]);
        double warmer = low[c + g->columns] + a * (high[c + g->columns] - low[c + g->columns]);
        row[c] = colder + b * (warmer - colder);
    }
}

static double asinh_ratio(double u) {
    double magnitude = sqrt(u * u + 1e-12);
    return asinh(magnitude) / magnitude;
}

/* The first `arcs` branches are read where the knee is. `law` holds the surface's linear SoC, and
 * the knee's linear SoC and exponent. `lag_tau_s` has the surface's lags first. */
int simulate(int socs, const double *soc_grid, int temperatures, const double *temperature_grid,
             const double *tables, int branches, const double *kinetic_n, int arcs, int surface_lags,
             int lags, const double *lag_tau_s, const double *law, double capacity_ah, double gamma,
             double soc, int steps, const double *dt_s, const double *current_a,
             const double *celsius, double *voltage_v, double *socs_out, double *heat_w) {
    if (branches + lags > MAX_STATES) return 1;
    const int first_tau = FIRST_BRANCH + branches, rest = first_tau + branches, knee = rest + 1;
    const int columns = lags ? knee + 1 + lags : rest;
    const Grid grid = {socs, temperatures, columns, soc_grid, temperature_grid, tables};
    double row[FIRST_BRANCH + 2 + 2 * MAX_STATES], v[MAX_STATES] = {0}, x[MAX_STATES] = {0}, h = 0;
    int i = 0, j = 0, at_surface = 0, at_knee = 0;
    for (int k = 0; k < steps; k++) {
        const double dt = dt_s[k], current = current_a[k], kelvin = celsius[k] + 273.15;
        const double c_rate = current / capacity_ah;
        soc -= c_rate * dt / 3600;
        if (gamma > 0) {
            double magnitude = sqrt(c_rate * c_rate + 1e-14), settled = -c_rate / magnitude;
            h = settled + (h - settled) * exp(-gamma * magnitude * dt / 3600);
        }

        double b = locate(temperature_grid, temperatures, celsius[k], &j);
        look_up(&grid, soc, &i, j, b, 0, columns, row);
        double voltage = row[OCV] + h * row[HYSTERESIS] - current * row[R0];
        if (lags) {
            const double *gain = row + knee + 1;
            double total = 0, surface_soc = soc, knee_soc = soc;
            for (int n = 0; n < surface_lags; n++) total += gain[n] * c_rate;
            const double factor = asinh_ratio(total / law[0]);
            for (int n = 0; n < lags; n++) {
                double settled = gain[n] * c_rate, size = settled / law[1];
                settled *= n < surface_lags ? factor : pow(1 + size * size, (law[2] - 1) / 2);
                x[n] = settled + (x[n] - settled) * exp(-dt / lag_tau_s[n]);
                *(n < surface_lags ? &surface_soc : &knee_soc) -= x[n];
            }
            voltage -= row[rest] + row[knee];
            look_up(&grid, surface_soc, &at_surface, j, b, rest, rest + 1, row);
            look_up(&grid, knee_soc, &at_knee, j, b, knee, knee + 1, row);
            look_up(&grid, knee_soc, &at_knee, j, b, FIRST_BRANCH, FIRST_BRANCH + arcs, row);
            look_up(&grid, knee_soc, &at_knee, j, b, first_tau, first_tau + arcs, row);
            voltage += row[rest] + row[knee];
        }
        for (int n = 0; n < branches; n++) {
            double r = row[FIRST_BRANCH + n], tau = row[first_tau + n];
            if (kinetic_n[n] > 0) {
                double scale = kinetic_n[n] * (2 * 8.314462618 / 96485.33212) * kelvin;
                double factor = asinh_ratio(r * current / scale);
                r *= factor;
                tau *= factor;
            }
            v[n] = r * current + (v[n] - r * current) * exp(-dt / tau);
            voltage -= v[n];
        }
        voltage_v[k] = voltage;
        socs_out[k] = soc;
        heat_w[k] = current * (row[OCV] - voltage - kelvin * row[ENTROPIC]);
    }
    return 0;
}
