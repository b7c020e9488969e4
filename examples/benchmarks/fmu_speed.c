/* Times an FMI 2 co-simulation step as a host takes it: set two inputs, step, read five outputs.
 *
 *     fmu_speed LIBRARY GUID THERMAL_ON AMPERES  REFERENCES of: thermal, the inputs, the outputs
 */

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "fmi2FunctionTypes.h"

#define STEPS 200000
#define CYCLE 3600 /* steps of one discharge and charge; the fastest such cycle is reported */
#define ROUNDS 15
#define LOAD(name) name##TYPE *name = (name##TYPE *)dlsym(library, #name)

static double now_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return 1e9 * time.tv_sec + time.tv_nsec;
}

int main(int count, char **arguments) {
    void *library = count == 13 ? dlopen(arguments[1], RTLD_NOW) : NULL;
    if (!library) return 2;
    LOAD(fmi2Instantiate); LOAD(fmi2EnterInitializationMode); LOAD(fmi2ExitInitializationMode);
    LOAD(fmi2SetBoolean); LOAD(fmi2SetReal); LOAD(fmi2GetReal); LOAD(fmi2DoStep);
    LOAD(fmi2FreeInstance);

    fmi2Boolean thermal = atoi(arguments[3]);
    double amperes = atof(arguments[4]), outputs[5], best = 1e99;
    fmi2ValueReference references[8];
    for (int i = 0; i < 8; i++) references[i] = atoi(arguments[5 + i]);
    fmi2CallbackFunctions host = {NULL, calloc, free, NULL, NULL};

    for (int round = 0; round < ROUNDS; round++) {
        fmi2Component cell = fmi2Instantiate("cell", fmi2CoSimulation, arguments[2], "", &host, 0, 0);
        int failed = fmi2SetBoolean(cell, references, 1, &thermal);
        failed |= fmi2EnterInitializationMode(cell) | fmi2ExitInitializationMode(cell);
        double start = now_ns();
        for (int k = 0; k < STEPS; k++) {
            /* Half-hours of discharge and of charge, with a ripple, so that no input repeats. */
            double current = amperes * ((2 * k / CYCLE % 2 ? -1 : 1) + 0.1 * (k % 9 - 4));
            double inputs[2] = {current, 290 + 0.01 * (k % 1000)};
            failed |= fmi2SetReal(cell, references + 1, 2, inputs);
            failed |= fmi2DoStep(cell, k, 1, fmi2True);
            failed |= fmi2GetReal(cell, references + 3, 5, outputs);
            if ((k + 1) % CYCLE) continue;
            double each = (now_ns() - start) / CYCLE;
            if (each < best) best = each;
            start = now_ns();
        }
        fmi2FreeInstance(cell);
        if (failed) return 1;
    }
    printf("%.1f %.17g\n", best, outputs[0]);
    return 0;
}
