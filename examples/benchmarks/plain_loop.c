/* The single-cell update as anyone would write it in C: the yardstick of the stepping benchmarks.
 * It has the product's lookups, kinetics and hysteresis, and writes voltage, SoC and heat. */
#include <math.h>

#define MAX_BRANCHES 64
#define FIRST_BRANCH 4 /* columns: OCV, R0, hysteresis, entropic, then each R, then each tau */

/* Walks from the last interval, and returns the clamped weight. */
static double locate(const double *grid, int size, double value, int *below) {
    int i = *below;
    while (i > 0 && value < grid[i]) i--;
    while (i < size - 2 && value >= grid[i + 1]) i++;
    *below = i;
    double weight = (value - grid[i]) / (grid[i + 1] - grid[i]);
    return weight < 0 ? 0 : weight > 1 ? 1 : weight;
}

int simulate(int socs, const double *soc_grid, int temperatures, const double *temperature_grid,
             const double *tables, int branches, const double *kinetic_n, double capacity_ah,
             double gamma, double soc, int steps, const double *dt_s, const double *current_a,
             const double *celsius, double *voltage_v, double *socs_out, double *heat_w) {
    if (branches > MAX_BRANCHES) return 1;
    const int columns = FIRST_BRANCH + 2 * branches;
    double row[FIRST_BRANCH + 2 * MAX_BRANCHES], v[MAX_BRANCHES] = {0}, h = 0;
    int i = 0, j = 0;
    for (int k = 0; k < steps; k++) {
        const double dt = dt_s[k], current = current_a[k], kelvin = celsius[k] + 273.15;
        const double c_rate = current / capacity_ah;
        soc -= c_rate * dt / 3600;
        if (gamma > 0) {
            double magnitude = sqrt(c_rate * c_rate + 1e-14), settled = -c_rate / magnitude;
            h = settled + (h - settled) * exp(-gamma * magnitude * dt / 3600);
        }

        double a = locate(soc_grid, socs, soc, &i);
        double b = locate(temperature_grid, temperatures, celsius[k], &j);
        const double *low = tables + (i * temperatures + j) * columns;
        const double *high = low + temperatures * columns;
        for (int c = 0; c < columns; c++) {
            double colder = low[c] + a * (high[c] - low[c]);
            double warmer = low[c + columns] + a * (high[c + columns] - low[c + columns]);
            row[c] = colder + b * (warmer - colder);
        }

        double voltage = row[0] + h * row[2] - current * row[1];
        for (int n = 0; n < branches; n++) {
            double r = row[FIRST_BRANCH + n], tau = row[FIRST_BRANCH + branches + n];
            if (kinetic_n[n] > 0) {
                double u = r * current / (kinetic_n[n] * (2 * 8.314462618 / 96485.33212) * kelvin);
                double magnitude = sqrt(u * u + 1e-12), factor = asinh(magnitude) / magnitude;
                r *= factor;
                tau *= factor;
            }
            v[n] = r * current + (v[n] - r * current) * exp(-dt / tau);
            voltage -= v[n];
        }
        voltage_v[k] = voltage;
        socs_out[k] = soc;
        heat_w[k] = current * (row[0] - voltage - kelvin * row[3]);
    }
    return 0;
}
