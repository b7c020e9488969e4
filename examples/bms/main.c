/*
 * A battery management system's loop, with standard input for its sensors. Each line holds the
 * time since the last one [s], the current [A], the voltage [V] and the temperature [degC].
 */
#include <stdio.h>

#include "cell.h"

int main(void)
{
    cell_filter filter;
    cell_estimate estimate = {.soc = 0.8f, .soc_sd = CELL_UNKNOWN_SOC_SD}; /* a mere guess */
    cell_bounds bounds = cell_default_bounds();
    cell_limits limits = {.discharge_w = 0.0f};
    float dt_s, current_a, voltage_v, temperature_c, limits_due_s = 0.0f;

    if (cell_selftest() != 0) {
        return 1;
    }
    bounds.discharge_max_a = 4.0f * CELL_CAPACITY_AH; /* Take these two from the data sheet. */
    bounds.charge_max_a = 1.5f * CELL_CAPACITY_AH;
    cell_filter_init(&filter, estimate.soc, estimate.soc_sd, 1, NULL);

    puts("soc,soc_sd,status,discharge_w,charge_w");
    while (scanf("%f %f %f %f", &dt_s, &current_a, &voltage_v, &temperature_c) == 4) {
        const cell_filter_status status =
            cell_filter_update(&filter, current_a, voltage_v, temperature_c, dt_s, &estimate);

        limits_due_s -= dt_s;
        if (!(limits_due_s > 0.0f)) { /* A fault gives limits of zero. */
            cell_power_limits(&filter.state, temperature_c, 10.0f, &bounds, &limits);
            limits_due_s = 10.0f;
        }
        printf("%.6f,%.6f,%d,%.3f,%.3f\n", (double)estimate.soc, (double)estimate.soc_sd,
               (int)status, (double)limits.discharge_w, (double)limits.charge_w);
    }
    return 0;
}
