/* The single-cell update as anyone would write it in C: the yardstick of the stepping benchmarks.
 * It has the product's lookups, kinetics, hysteresis, lags and modes, and writes voltage, SoC and
 * heat. */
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
typedef struct {
    Grid grid;
    int branches, arcs, surface_lags, lags;
    const double *kinetic_n, *lag_tau_s, *law;
    double capacity_ah, gamma;
    int i, j, at_surface, at_knee; /* where the last lookups ended */
} Cell;

typedef struct {
    double soc, h, v[MAX_STATES], x[MAX_STATES], voltage, heat, r0;
} State;

static inline __attribute__((always_inline)) void step(Cell *c, const State *from, State *to,
                                                       double dt, double current, double celsius) {
    const Grid *grid = &c->grid;
    const int first_tau = FIRST_BRANCH + c->branches, rest = first_tau + c->branches, knee = rest + 1;
    const double kelvin = celsius + 273.15, c_rate = current / c->capacity_ah;
    double row[FIRST_BRANCH + 2 + 2 * MAX_STATES];
    const double soc = to->soc = from->soc - c_rate * dt / 3600;
    if (c->gamma > 0) {
        double magnitude = sqrt(c_rate * c_rate + 1e-14), settled = -c_rate / magnitude;
        to->h = settled + (from->h - settled) * exp(-c->gamma * magnitude * dt / 3600);
    }

    double b = locate(grid->celsius, grid->temperatures, celsius, &c->j);
    look_up(grid, soc, &c->i, c->j, b, 0, grid->columns, row);
    double voltage = row[OCV] + to->h * row[HYSTERESIS] - current * row[R0];
    if (c->lags) {
        const double *gain = row + knee + 1, *law = c->law;
        double total = 0, surface_soc = soc, knee_soc = soc;
        for (int n = 0; n < c->surface_lags; n++) total += gain[n] * c_rate;
        const double factor = asinh_ratio(total / law[0]);
        for (int n = 0; n < c->lags; n++) {
            double settled = gain[n] * c_rate, size = settled / law[1];
            settled *= n < c->surface_lags ? factor : pow(1 + size * size, (law[2] - 1) / 2);
            to->x[n] = settled + (from->x[n] - settled) * exp(-dt / c->lag_tau_s[n]);
            *(n < c->surface_lags ? &surface_soc : &knee_soc) -= to->x[n];
        }
        voltage -= row[rest] + row[knee];
        look_up(grid, surface_soc, &c->at_surface, c->j, b, rest, rest + 1, row);
        look_up(grid, knee_soc, &c->at_knee, c->j, b, knee, knee + 1, row);
        look_up(grid, knee_soc, &c->at_knee, c->j, b, FIRST_BRANCH, FIRST_BRANCH + c->arcs, row);
        look_up(grid, knee_soc, &c->at_knee, c->j, b, first_tau, first_tau + c->arcs, row);
        voltage += row[rest] + row[knee];
    }
    for (int n = 0; n < c->branches; n++) {
        double r = row[FIRST_BRANCH + n], tau = row[first_tau + n];
        if (c->kinetic_n[n] > 0) {
            double scale = c->kinetic_n[n] * (2 * 8.314462618 / 96485.33212) * kelvin;
            double factor = asinh_ratio(r * current / scale);
            r *= factor;
            tau *= factor;
        }
        to->v[n] = r * current + (from->v[n] - r * current) * exp(-dt / tau);
        voltage -= to->v[n];
    }
    to->voltage = voltage;
    to->heat = current * (row[OCV] - voltage - kelvin * row[ENTROPIC]);
    to->r0 = row[R0];
}

/* The last point on V(I), and -dV/dI there. */
typedef struct {
    double current, voltage, slope;
} Line;

/* Secants on V(I), from the last step's, to the product's tolerance. */
static int step_at_power(Cell *c, const State *from, State *to, double dt, double power,
                         double celsius, Line *line) {
    for (int attempt = 0; attempt < 100; attempt++) {
        double source = line->voltage + line->slope * line->current;
        double current = 2 * power / (source + sqrt(source * source - 4 * line->slope * power));
        step(c, from, to, dt, current, celsius);
        /* A secant over a smaller change would be rounding noise, and mislead the next step. */
        if (attempt && fabs(line->voltage - to->voltage) > 1e-10)
            line->slope = fmax(to->r0, (line->voltage - to->voltage) / (current - line->current));
        line->current = current;
        line->voltage = to->voltage;
        if (fabs(current * to->voltage - power) <= 1e-12 * fabs(power)) return 0;
    }
    return 1;
}

/* With a `heat_capacity`, the thermal model runs, and `celsius` is the ambient temperature. */
int simulate(int socs, const double *soc_grid, int temperatures, const double *temperature_grid,
             const double *tables, int branches, const double *kinetic_n, int arcs, int surface_lags,
             int lags, const double *lag_tau_s, const double *law, double capacity_ah, double gamma,
             double soc, double heat_capacity, double conductance, int is_power, int steps,
             const double *dt_s, const double *load, const double *celsius, double *voltage_v,
             double *socs_out, double *heat_w) {
    if (branches + lags > MAX_STATES) return 1;
    const int columns = FIRST_BRANCH + 2 * branches + (lags ? 2 + lags : 0);
    Cell cell = {{socs, temperatures, columns, soc_grid, temperature_grid, tables},
                 branches, arcs, surface_lags, lags, kinetic_n, lag_tau_s, law, capacity_ah, gamma};
    State states[2] = {{soc}, {soc}};
    Line line = {0, 4, 0};
    double cell_c = celsius[0];
    for (int k = 0; k < steps; k++) {
        State *from = &states[k % 2], *to = &states[1 - k % 2];
        if (!heat_capacity) cell_c = celsius[k];
        if (!is_power) step(&cell, from, to, dt_s[k], load[k], cell_c);
        else if (step_at_power(&cell, from, to, dt_s[k], load[k], cell_c, &line)) return 1;
        if (heat_capacity) {
            double settled_c = celsius[k] + to->heat / conductance;
            cell_c = settled_c + (cell_c - settled_c) * exp(-dt_s[k] * conductance / heat_capacity);
        }
        voltage_v[k] = to->voltage;
        socs_out[k] = to->soc;
        heat_w[k] = to->heat;
    }
    return 0;
}
