/* One instance of a cell or a pack, the same under FMI 2 and FMI 3: its memory, log and life cycle.
 *
 * A call that fails logs why and changes nothing. There is no global state.
 */

#include <float.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum { KIND_REAL, KIND_INTEGER, KIND_BOOLEAN } Kind;

typedef enum {
    ROLE_INPUT, ROLE_FIXED, ROLE_TUNABLE, ROLE_OUTPUT, ROLE_FLAG, ROLE_MARGIN, ROLE_STATE, ROLE_RATE,
    ROLE_TIME
} Role;

/* A place is a position among the values. The scalars come first, so one's place is its position
 * in VARIABLES too. */
typedef struct {
    const char *name, *unit;
    Kind kind;
    Role role;
    size_t place, size;
    double start, low, high, nominal;
} Variable;

/* What a value reference stands for: a variable, or in FMI 2 one element of an array. */
typedef struct {
    size_t variable, place, size;
} Reference;

/* Fast branches settle within a step: what is left is under rounding, and underflow is slow. */
static double exp_or_zero(double x) { return x < -40 ? 0 : exp(x); }

/* The next two are good to 1e-13. The C library's last digits would take a fifth of a step. */
static inline double quick_pow(double x, double n) { return x > 0 ? exp(n * log(x)) : pow(x, n); }

static inline double quick_asinh(double x) {
    double square = x * x;
    if (square < 1e-4) return x * (1 - square * (1.0 / 6 - square * (3.0 / 40)));
    return x > 0 && x < 1e100 ? log(x + sqrt(square + 1)) : asinh(x);
}

#include "variables.h"
#include "memory.h"

enum { INSTANTIATED, INITIALISING, STEPPING, IN_EVENT, INTEGRATING, TERMINATED };

/* How a call ended, with the numbers that both versions of the standard give their statuses. */
typedef enum { DONE, WARNED, DISCARDED, FAILED, N_OUTCOMES } Outcome;

static const char *const LOG_CATEGORIES[N_OUTCOMES] = {"", "logStatusWarning", "logStatusDiscard",
                                                       "logStatusError"};

/* All that a rollback restores. Every number has 8 bytes, so all platforms lay it out alike. */
typedef struct {
    double value[N_VALUES];
    double phase, has_advanced, has_temperature, first_temperature, has_conductance;
    double warned_of_range, warned_of_input, warned_of_scale, warned_of_cooling, warned_of_bleeding;
    Memory memory;
} State;

typedef struct Instance Instance;
typedef void Log(const Instance *self, Outcome outcome, const char *message);

struct Instance {
    State state;
    bool is_co_simulation, is_logged[N_OUTCOMES];
    bool outputs_are_fresh, others_are_fresh; /* the others cost more, and few hosts read them */
    Log *log;
    void (*host_logger)(void);
    void *host;
    Work work;
    char name[];
};

/* ---- What model.h brings, for a cell or for a pack ---- */

/* Puts the model at the start that the parameters and inputs now give. */
static void restart(Instance *self);
/* Makes this variable follow the present inputs. */
static void refresh(Instance *self, size_t variable);
/* Takes so many steps of this length, and updates the outputs. Or it fails, and changes nothing. */
static bool advance(Instance *self, double dt, double parts);
/* Whether a value passes the rules that only this model has. If not, it logs why. */
static bool takes(const Instance *self, size_t variable, double value);
/* Whether the inputs that only this model has allow a step. It may warn of them. */
static bool has_sound_inputs(Instance *self);
/* Whether the host gives the cells' temperature by other inputs than `temperature`. */
static bool is_host_thermal(const Instance *self);
/* The new capacity of the whole pack. */
static double capacity_ah(const Instance *self);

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

static void mark_stale(Instance *self) { self->outputs_are_fresh = self->others_are_fresh = false; }

static bool reset(Instance *self) {
    if (!self) return false;
    memset(&self->state, 0, sizeof self->state);
    for (const Variable *each = VARIABLES; each < VARIABLES + N_VARIABLES; each++)
        for (size_t i = 0; i < each->size; i++) self->state.value[each->place + i] = each->start;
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
    self->log = log;
    self->host_logger = host_logger;
    self->host = host;
    set_logging(self, is_logging, 0, NULL);
    if (!guid || strcmp(guid, MODEL_GUID) != 0)
        tell(self, FAILED, "This binary belongs to the model description with GUID " MODEL_GUID
                           ", and the host read another. Import the FMU again.");
    else if (!is_co_simulation && !N_STATES)
        tell(self, FAILED, "A pack's FMU offers co-simulation only.");
    else if (reset(self))
        return self;
    free(self);
    return NULL;
}
