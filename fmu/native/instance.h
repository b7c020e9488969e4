/* One instance of the cell, the same under FMI 2 and FMI 3: its memory, its log and its outputs.
 *
 * A call that fails logs why and changes nothing. There is no global state.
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

enum { INSTANTIATED, INITIALISING, STEPPING, IN_EVENT, INTEGRATING, TERMINATED };

/* How a call ended, with the numbers that both versions of the standard give their statuses. */
typedef enum { DONE, WARNED, DISCARDED, FAILED, N_OUTCOMES } Outcome;

static const char *const LOG_CATEGORIES[N_OUTCOMES] = {"", "logStatusWarning", "logStatusDiscard",
                                                       "logStatusError"};

/* All that a rollback restores. Doubles only, so that its bytes are the same on every platform. */
typedef struct {
    double value[N_VARIABLES];
    double stepped_with[N_GIVEN], stepped_response[N_RESPONSES];
    double start[N_STATES];
    double unseen[N_STATES]; /* how far the start has moved since the host's solver read it */
    double phase, has_stepped, has_advanced, has_temperature, has_conductance;
    double solver_has_read, solver_has_written, warned_of_range, warned_of_input, warned_of_scale;
} State;

typedef struct Instance Instance;
typedef void Log(const Instance *self, Outcome outcome, const char *message);

struct Instance {
    State state;
    bool is_co_simulation, outputs_are_fresh, rates_are_fresh, is_logged[N_OUTCOMES];
    double decays[N_DECAYS], decays_dt; /* most hosts keep one step size */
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

/* ---- The log ---- */

static Outcome tell(const Instance *self, Outcome outcome, const char *format, ...) {
    char message[320];
    va_list arguments;
    if (self && self->host_logger && self->is_logged[outcome]) {
        va_start(arguments, format);
        vsnprintf(message, sizeof message, format, arguments);
        va_end(arguments);
        self->log(self, outcome, message);
    }
    return outcome;
}

static bool is_done(Outcome outcome) { return outcome == DONE; }

#define fail(self, ...) is_done(tell(self, FAILED, __VA_ARGS__))

static bool has_arrays(const Instance *self, size_t count, const void *first, const void *second) {
    if (!self) return false;
    return !count || (first && second) || fail(self, "An array argument is NULL.");
}

/* Switches the named categories, or with no names all of them. */
static bool set_logging(Instance *self, bool on, size_t count, const char *const *names) {
    bool is_named[N_OUTCOMES] = {false};
    if (!has_arrays(self, count, names, names)) return false;
    for (size_t i = 0; i < count; i++) {
        int k = WARNED;
        while (k < N_OUTCOMES && !(names[i] && strcmp(names[i], LOG_CATEGORIES[k]) == 0)) k++;
        if (k == N_OUTCOMES) return fail(self, "The model description lists no such log category.");
        is_named[k] = true;
    }
    for (int k = WARNED; k < N_OUTCOMES; k++)
        if (is_named[k] || !count) self->is_logged[k] = on;
    return true;
}

/* ---- Life cycle ---- */

static bool has_started(const Instance *self) { return self->state.phase > INITIALISING; }

static void mark_stale(Instance *self) { self->outputs_are_fresh = self->rates_are_fresh = false; }

static bool reset(Instance *self) {
    if (!self) return false;
    memset(&self->state, 0, sizeof self->state);
    for (size_t i = 0; i < N_GIVEN; i++) self->state.value[i] = VARIABLES[i].start;
    mark_stale(self);
    return true;
}

static Instance *instantiate(const char *name, const char *guid, bool is_co_simulation,
                             bool is_logging, Log *log, void (*host_logger)(void), void *host) {
    size_t length = name ? strlen(name) : 0;
    Instance *self = calloc(1, sizeof *self + length + 1);
    if (!self) return NULL;
    if (name) memcpy(self->name, name, length);
    self->is_co_simulation = is_co_simulation;
    self->decays_dt = -1;
    self->log = log;
    self->host_logger = host_logger;
    self->host = host;
    set_logging(self, is_logging, 0, NULL);
    if (!guid || strcmp(guid, MODEL_GUID) != 0) {
        tell(self, FAILED, "This binary belongs to the model description with GUID " MODEL_GUID
                           ", and the host read another. Import the FMU again.");
        free(self);
        return NULL;
    }
    reset(self);
    return self;
}

/* Puts each state whose start has changed at its new start. */
static void restart(Instance *self) {
    State *state = &self->state;
    double start[N_STATES];
    self->arguments[0] = state->value;
    self->results[0] = start;
    CALL(self, cell_start);
    for (size_t i = 0; i < N_STATES; i++) {
        if (start[i] == state->start[i]) continue;
        if (state->solver_has_read) state->unseen[i] += start[i] - state->start[i];
        state->value[FIRST_STATE + i] = state->start[i] = start[i];
    }
    state->has_stepped = false;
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
    size_t load = now[AT_POWER_CONTROL] ? AT_POWER : AT_CURRENT;
    return state->has_stepped && now[load] == then[load] &&
           now[AT_RESISTANCE_SCALE] == then[AT_RESISTANCE_SCALE] &&
           (now[AT_THERMAL] || now[AT_TEMPERATURE] == then[AT_TEMPERATURE]);
}

static void refresh(Instance *self) {
    State *state = &self->state;
    double *value = state->value, response[N_RESPONSES];
    if (self->rates_are_fresh) return;
    if (!has_started(self)) restart(self);
    self->arguments[0] = value;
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
