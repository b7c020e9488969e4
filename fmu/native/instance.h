/* One instance of the cell, the same under FMI 2 and FMI 3.
 *
 * A call that fails logs why, returns false and changes nothing. There is no global state.
 */

#include <float.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum { KIND_REAL, KIND_INTEGER, KIND_BOOLEAN } Kind;

typedef struct {
    const char *name, *unit;
    Kind kind;
    double start, low, high, nominal;
} Variable;

#include "variables.h"

/* Fast branches settle within a step: what is left is under rounding, and underflow is slow. */
static double exp_or_zero(double x) { return x < -40 ? 0 : exp(x); }

#undef exp
#define exp(x) exp_or_zero(x)
#include "equations.h"
#undef exp

/* A flag lets go this far from where it caught, so that resting on a limit fires no events. */
#define FLAG_HYSTERESIS 1e-9

#define N_RESPONSES 3 /* one cell's voltage, OCV and heat */

enum { INSTANTIATED, INITIALISING, STEPPING, AT_EVENT, INTEGRATING, TERMINATED };

/* All that a rollback restores. Doubles only, so that its bytes are the same on every platform. */
typedef struct {
    double value[N_VARIABLES];
    double stepped_with[N_GIVEN], stepped_response[N_RESPONSES];
    double phase, has_stepped, has_warned;
} State;

typedef struct Instance Instance;
typedef void Log(const Instance *self, bool is_error, const char *message);

struct Instance {
    State state;
    bool is_co_simulation, outputs_are_fresh, rates_are_fresh;
    Log *log;
    void (*host_logger)(void);
    void *host;
    const double *arguments[WORK_ARG];
    double *results[WORK_RES];
    int integer_work[WORK_IW];
    double work[WORK_W];
    char name[];
};

#define CALL(self, function) \
    function((self)->arguments, (self)->results, (self)->integer_work, (self)->work, 0)

static bool fail(const Instance *self, const char *format, ...) {
    char message[320];
    va_list arguments;
    if (self && self->host_logger) {
        va_start(arguments, format);
        vsnprintf(message, sizeof message, format, arguments);
        va_end(arguments);
        self->log(self, true, message);
    }
    return false;
}

static bool is_finite(double value) { return value >= -DBL_MAX && value <= DBL_MAX; }

static bool all_finite(const double *values, size_t count) {
    bool finite = true;
    for (size_t i = 0; i < count; i++) finite &= is_finite(values[i]);
    return finite;
}

static bool has_arrays(const Instance *self, size_t count, const void *first, const void *second) {
    if (!self) return false;
    return !count || (first && second) || fail(self, "An array argument is NULL.");
}

static bool has_started(const Instance *self) { return self->state.phase > INITIALISING; }

static void mark_stale(Instance *self) { self->outputs_are_fresh = self->rates_are_fresh = false; }

/* ---- Life cycle ---- */

static bool reset(Instance *self) {
    if (!self) return false;
    memset(&self->state, 0, sizeof self->state);
    for (size_t i = 0; i < N_GIVEN; i++) self->state.value[i] = VARIABLES[i].start;
    mark_stale(self);
    return true;
}

static Instance *instantiate(const char *name, const char *guid, bool is_co_simulation, Log *log,
                             void (*host_logger)(void), void *host) {
    size_t length = name ? strlen(name) : 0;
    Instance *self = calloc(1, sizeof *self + length + 1);
    if (!self) return NULL;
    if (name) memcpy(self->name, name, length);
    self->is_co_simulation = is_co_simulation;
    self->log = log;
    self->host_logger = host_logger;
    self->host = host;
    if (!guid || strcmp(guid, MODEL_GUID) != 0) {
        fail(self, "This binary belongs to the model description with GUID " MODEL_GUID
                   ", and the host read another. Import the FMU again.");
        free(self);
        return NULL;
    }
    reset(self);
    return self;
}

/* ---- Outputs and rates ---- */

static void report_into(Instance *self, const double *state, const double *response,
                        double *outputs, double *margins) {
    self->arguments[0] = self->state.value;
    self->arguments[1] = state;
    self->arguments[2] = response;
    self->results[0] = outputs;
    self->results[1] = margins;
    CALL(self, cell_report);
}

/* Model Exchange lets a flag change at events only; the margins are its event indicators. */
static void update_flags(Instance *self) {
    double *flags = self->state.value + FIRST_FLAG, *margins = self->state.value + FIRST_MARGIN;
    for (size_t i = 0; i < N_FLAGS; i++) {
        if (self->state.phase != INTEGRATING) flags[i] = margins[i] < 0;
        margins[i] += flags[i] ? -FLAG_HYSTERESIS : FLAG_HYSTERESIS;
    }
}

/* A step reads its tables before the cell warms, so its response cannot be worked out again from
 * the state. It stands until the host changes something that acts on the voltage at once. */
static bool last_step_stands(const State *state) {
    const double *now = state->value, *then = state->stepped_with;
    return state->has_stepped && now[VR_CURRENT] == then[VR_CURRENT] &&
           now[VR_RESISTANCE_SCALE] == then[VR_RESISTANCE_SCALE] &&
           (now[VR_THERMAL] || now[VR_TEMPERATURE] == then[VR_TEMPERATURE]);
}

static void refresh(Instance *self) {
    State *state = &self->state;
    double *value = state->value, response[N_RESPONSES];
    if (self->rates_are_fresh) return;
    self->arguments[0] = value;
    if (!has_started(self)) {
        self->results[0] = value + FIRST_STATE;
        CALL(self, cell_start);
    }
    self->arguments[1] = value + FIRST_STATE;
    self->results[0] = value + FIRST_RATE;
    self->results[1] = response;
    CALL(self, cell_rates);
    report_into(self, value + FIRST_STATE,
                last_step_stands(state) ? state->stepped_response : response,
                value + FIRST_OUTPUT, value + FIRST_MARGIN);
    update_flags(self);
    self->outputs_are_fresh = self->rates_are_fresh = true;
}

static void warn_outside_range(Instance *self) {
    if (self->state.has_warned || !self->state.value[VR_OUTSIDE_MEASURED_RANGE]) return;
    self->state.has_warned = true;
    if (self->host_logger)
        self->log(self, false, "The cell is outside the measured range of state of charge and "
                               "temperature. Trust it less while outside_measured_range is true.");
}

/* ---- Reading and writing variables ---- */

static bool exists(const Instance *self, size_t reference, Kind kind) {
    return (reference < N_VARIABLES && VARIABLES[reference].kind == kind) ||
           fail(self, "No variable of this type has value reference %lu.", (unsigned long)reference);
}

static bool get(Instance *self, size_t reference, Kind kind, double *value) {
    if (!exists(self, reference, kind)) return false;
    if (reference >= N_GIVEN && (reference >= FIRST_RATE || !self->outputs_are_fresh)) refresh(self);
    *value = self->state.value[reference];
    return is_finite(*value) || fail(self, "%s is not finite. Check the inputs and parameters.",
                                     VARIABLES[reference].name);
}

static bool get_range(Instance *self, size_t first, size_t size, double *values, size_t count) {
    if (!has_arrays(self, count, values, values)) return false;
    if (count != size) return fail(self, "Expected an array of %d values.", (int)size);
    for (size_t i = 0; i < count; i++)
        if (!get(self, first + i, KIND_REAL, values + i)) return false;
    return true;
}

static bool is_within_bounds(const Instance *self, size_t reference, size_t like, double value) {
    const Variable *bounds = VARIABLES + like;
    const char *name = VARIABLES[reference].name;
    if (value >= bounds->low && value <= bounds->high) return true;
    if (!is_finite(value)) return fail(self, "%s must be a finite number, not %g.", name, value);
    if (bounds->high == DBL_MAX) return fail(self, "%s must not be under %g.", name, bounds->low);
    return fail(self, "%s is %g%s, but must lie from %g to %g%s.%s", name, value, bounds->unit,
                bounds->low, bounds->high, bounds->unit,
                like == VR_TEMPERATURE ? " Give kelvin, not degrees Celsius." : "");
}

static bool is_possible_current(const Instance *self, double current) {
    const double *value = self->state.value;
    double one_c = CAPACITY_AH * value[VR_CAPACITY_SCALE] * value[VR_N_PARALLEL];
    return (current >= -C_RATE_MAX * one_c && current <= C_RATE_MAX * one_c) ||
           fail(self, "current is %g A, over %g times the capacity of %g Ah per hour. Check its "
                      "unit and n_parallel.", current, C_RATE_MAX, one_c);
}

static bool may_set(const Instance *self, size_t reference, Kind kind, double value) {
    if (!exists(self, reference, kind)) return false;
    const char *name = VARIABLES[reference].name;
    if (reference >= N_GIVEN) return fail(self, "%s is computed, and cannot be set.", name);
    if (has_started(self) && reference >= N_INPUTS && reference < FIRST_TUNABLE)
        return value == self->state.value[reference] ||
               fail(self, "%s is fixed once the run has started. Reset the FMU first.", name);
    /* Masters start a connected input at 0 and only then copy the real value in. */
    if (reference == VR_TEMPERATURE && value == 0 && !has_started(self)) return true;
    bool is_temperature = reference == VR_TEMPERATURE_START && value != 0;
    if (!is_within_bounds(self, reference, is_temperature ? VR_TEMPERATURE : reference, value))
        return false;
    return reference != VR_CURRENT || !has_started(self) || is_possible_current(self, value);
}

/* The bodies of fmiGetX and fmiSetX, which differ in their C types only. */
#define GET_VALUES(self, kind, Type, references, count, values)        \
    bool ok = has_arrays(self, count, references, values);             \
    for (size_t i = 0; ok && i < count; i++) {                         \
        double value;                                                  \
        ok = get(self, references[i], kind, &value);                   \
        if (ok) values[i] = (Type)value;                               \
    }                                                                  \
    return status(ok)

#define SET_VALUES(self, kind, references, count, values)                                  \
    bool ok = has_arrays(self, count, references, values);                                 \
    for (size_t i = 0; ok && i < count; i++)                                               \
        ok = may_set(self, references[i], kind, values[i]);                                \
    for (size_t i = 0; ok && i < count; i++)                                               \
        set(self, references[i], kind == KIND_BOOLEAN ? values[i] != 0 : (double)values[i]); \
    return status(ok)

static void set(Instance *self, size_t reference, double value) {
    if (self->state.value[reference] != value) mark_stale(self);
    self->state.value[reference] = value;
}

static bool set_time(Instance *self, double time) {
    if (!self) return false;
    if (!is_finite(time)) return fail(self, "The time must be a finite number, not %g.", time);
    self->state.value[VR_TIME] = time;
    return true;
}

/* ---- Starting and stopping ---- */

static bool is_before_start(const Instance *self) {
    return self && (!has_started(self) || fail(self, "The run has started. Reset the FMU first."));
}

static bool is_running(const Instance *self, bool as_co_simulation) {
    if (!self) return false;
    if (self->is_co_simulation != as_co_simulation)
        return fail(self, "This call needs an instance for %s.",
                    as_co_simulation ? "co-simulation" : "Model Exchange");
    return (has_started(self) && self->state.phase != TERMINATED) ||
           fail(self, "This call must come after initialisation and before termination.");
}

static bool enter_initialisation(Instance *self) {
    if (!is_before_start(self)) return false;
    self->state.phase = INITIALISING;
    return true;
}

static bool exit_initialisation(Instance *self) {
    if (!is_before_start(self)) return false;
    const double *value = self->state.value;
    if (value[VR_TEMPERATURE] == 0)
        return fail(self, "temperature is 0 K. Connect it, or give it a start value in kelvin.");
    if (!is_possible_current(self, value[VR_CURRENT])) return false;
    if (value[VR_THERMAL] && (value[VR_HEAT_CAPACITY] < THERMAL_VALUE_MIN ||
                              value[VR_THERMAL_CONDUCTANCE] < THERMAL_VALUE_MIN))
        return fail(self, "thermal is on, so heat_capacity and thermal_conductance must each be "
                          "%g or more. They start at 0 if the cell's were not measured.",
                    THERMAL_VALUE_MIN);
    refresh(self);
    self->state.phase = self->is_co_simulation ? STEPPING : AT_EVENT;
    return true;
}

static bool terminate(Instance *self) {
    if (!self) return false;
    refresh(self);
    self->state.phase = TERMINATED;
    return true;
}

/* ---- Co-simulation ---- */

/* The time is not compared with the last step's end: hosts round it, and nothing depends on it. */
static bool do_step(Instance *self, double time, double dt) {
    double next[N_STATES], response[N_RESPONSES], outputs[N_OUTPUTS], margins[N_MARGINS];
    if (!is_running(self, true)) return false;
    if (!(dt >= 0) || !is_finite(time + dt))
        return fail(self, "Cannot step by %g s from %g s.", dt, time);
    State *state = &self->state;
    self->arguments[0] = state->value;
    self->arguments[1] = state->value + FIRST_STATE;
    self->arguments[2] = &dt;
    self->results[0] = next;
    self->results[1] = response;
    CALL(self, cell_step);
    report_into(self, next, response, outputs, margins);
    if (!all_finite(next, N_STATES) || !all_finite(outputs, N_OUTPUTS))
        return fail(self, "The step of %g s from %g s has no finite result.", dt, time);

    memcpy(state->value + FIRST_STATE, next, sizeof next);
    memcpy(state->value + FIRST_OUTPUT, outputs, sizeof outputs);
    memcpy(state->value + FIRST_MARGIN, margins, sizeof margins);
    memcpy(state->stepped_with, state->value, sizeof state->stepped_with);
    memcpy(state->stepped_response, response, sizeof response);
    state->value[VR_TIME] = time + dt;
    state->has_stepped = true;
    update_flags(self);
    self->outputs_are_fresh = true;
    self->rates_are_fresh = false;
    warn_outside_range(self);
    return true;
}

/* ---- Model Exchange ---- */

static bool enter_event(Instance *self) {
    if (!is_running(self, false)) return false;
    self->state.phase = AT_EVENT;
    mark_stale(self);
    return true;
}

static bool enter_integration(Instance *self) {
    if (!is_running(self, false)) return false;
    refresh(self);
    warn_outside_range(self);
    self->state.phase = INTEGRATING;
    return true;
}

static bool set_states(Instance *self, const double *states, size_t count) {
    if (!has_arrays(self, count, states, states)) return false;
    if (count != N_STATES) return fail(self, "Expected an array of %d states.", N_STATES);
    if (!all_finite(states, count))
        return fail(self, "The solver gave a state that is not finite. The circuit is stiff: "
                          "choose an implicit solver, or co-simulation.");
    memcpy(self->state.value + FIRST_STATE, states, count * sizeof *states);
    self->state.has_stepped = false;
    mark_stale(self);
    return true;
}

static bool get_nominals(const Instance *self, double *nominals, size_t count) {
    if (!has_arrays(self, count, nominals, nominals)) return false;
    if (count != N_STATES) return fail(self, "Expected an array of %d nominals.", N_STATES);
    for (size_t i = 0; i < count; i++) nominals[i] = VARIABLES[FIRST_STATE + i].nominal;
    return true;
}

/* ---- What the cell does not have ---- */

static bool unsupported(const Instance *self, const char *function) {
    return fail(self, "This FMU does not offer %s.", function);
}

static bool has_none(const Instance *self, size_t count) {
    return self && (!count || fail(self, "This FMU has no variable of this type."));
}
