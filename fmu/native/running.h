/* Taking an instance through time, by its own steps or by the host's solver. */

#define POWER_TOLERANCE 1e-12
#define PEAK_TOLERANCE 1e-6
#define SECANT_ATTEMPTS 12
#define POWER_ATTEMPTS 100

/* ---- Starting and stopping ---- */

static bool is_ready(const Instance *self) {
    const double *value = self->state.value;
    if (value[AT_TEMPERATURE] == 0)
        return fail(self, "temperature is 0 K. Connect it, or give it a start value in kelvin.");
    return is_done(check_current(self, value[AT_CURRENT])) && has_thermal_values(self);
}

static bool set_time(Instance *self, double time) {
    if (!self) return false;
    if (!is_finite(time)) return fail(self, "The time must be a finite number, not %g.", time);
    if (has_started(self) && !self->state.has_advanced && time != self->state.value[AT_TIME]) {
        if (!is_ready(self)) return false;
        self->state.has_advanced = true;
    }
    self->state.value[AT_TIME] = time;
    return true;
}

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
    if (!is_before_start(self) || !is_ready(self)) return false;
    refresh(self);
    self->state.phase = self->is_co_simulation ? STEPPING : IN_EVENT;
    return true;
}

static bool terminate(Instance *self) {
    if (!self) return false;
    refresh(self);
    self->state.phase = TERMINATED;
    return true;
}

static void warn_once(Instance *self) {
    State *state = &self->state;
    if (!state->warned_of_range && state->value[AT_OUTSIDE_MEASURED_RANGE]) {
        state->warned_of_range = true;
        tell(self, WARNED, "The cell is outside the measured range of state of charge, temperature "
                           "or load. Trust it less while outside_measured_range is true.");
    }
    double capacity = state->value[AT_CAPACITY_SCALE], ohm = state->value[AT_RESISTANCE_SCALE];
    size_t scale = capacity > PERCENT_SCALE ? AT_CAPACITY_SCALE : AT_RESISTANCE_SCALE;
    bool is_percent = state->value[scale] > PERCENT_SCALE && capacity * ohm > RESIZED_PRODUCT;
    if (!state->warned_of_scale && is_percent) {
        state->warned_of_scale = true;
        tell(self, WARNED, "%s is %g. %s", VARIABLES[scale].name, state->value[scale],
             PERCENT_HINT);
    }
    size_t unused = state->value[AT_POWER_CONTROL] ? AT_CURRENT : AT_POWER;
    if (!state->warned_of_input && state->value[unused]) {
        state->warned_of_input = true;
        tell(self, WARNED, "The input %s has no effect, as power_control is %s.",
             VARIABLES[unused].name, unused == AT_POWER ? "off" : "on");
    }
}

/* ---- Co-simulation ---- */

static void step_at_current(Instance *self, const double *from, double dt, double current,
                            double *to, double *response) {
    self->arguments[0] = self->state.value;
    self->arguments[1] = from;
    self->arguments[2] = &dt;
    self->arguments[3] = &current;
    self->arguments[4] = self->decays;
    self->results[0] = to;
    self->results[1] = response;
    CALL(self, cell_step);
}

/* Secants on V(I) from rest, as in `simulate`. With no current that gives the demand, they end at
 * the one that gives most. */
static void step_at_power(Instance *self, const double *from, double dt, double *to,
                          double *response) {
    double current = 0, last_current = 0, last_voltage = 0, best = 0, least_miss = DBL_MAX;
    double low = -DBL_MAX, high = DBL_MAX;
    for (int attempt = 0; attempt < POWER_ATTEMPTS; attempt++) {
        step_at_current(self, from, dt, current, to, response);
        double voltage = response[RESPONSE_VOLTAGE_V], demand = response[RESPONSE_DEMAND_W];
        double surplus = current * voltage - demand, slope = response[RESPONSE_R0_OHM];
        if (fabs(surplus) <= POWER_TOLERANCE * fabs(demand)) return;
        if (fabs(surplus) < least_miss) least_miss = fabs(surplus), best = current;
        if (surplus > 0) high = current;
        else if (high < DBL_MAX || current == 0) low = current; /* or it may be past the peak */
        if (current != last_current)
            slope = fmax(slope, (last_voltage - voltage) / (current - last_current));
        last_current = current, last_voltage = voltage;

        double source = voltage + slope * current, room = source * source - 4 * slope * demand;
        current = room > 0 ? 2 * demand / (source + sqrt(room)) : source / (2 * slope);
        bool is_slow = attempt > SECANT_ATTEMPTS && attempt % 2 == 0;
        if (low > -DBL_MAX && high < DBL_MAX) {
            if (is_slow || !(current >= low && current <= high)) current = 0.5 * (low + high);
        } else if (room <= 0 && fabs(current - last_current) <= PEAK_TOLERANCE * fabs(current))
            break;
        if (demand > 0 && current < 0) break; /* no voltage is left to discharge with */
    }
    step_at_current(self, from, dt, best, to, response);
}

static void step_in_parts(Instance *self, double dt, double *next, double *response) {
    const double *value = self->state.value, *from = value + FIRST_STATE;
    double between[N_STATES], shortfall = 0, current = value[AT_CURRENT] / value[AT_N_PARALLEL];
    double parts = 1;
    if (dt > value[AT_MAX_STEP]) {
        parts = fmax(ceil(fmin(dt, LONGEST_DIVIDED_S) / value[AT_MAX_STEP] - 1e-9), 1);
        dt /= parts;
    }
    if (dt != self->decays_dt) {
        self->decays_dt = dt;
        self->arguments[0] = &self->decays_dt;
        self->results[0] = self->decays;
        CALL(self, cell_decays);
    }
    for (;;) {
        if (value[AT_POWER_CONTROL]) step_at_power(self, from, dt, next, response);
        else step_at_current(self, from, dt, current, next, response);
        /* The flag must show a shortfall in any part, not only in the last. */
        if (response[RESPONSE_POWER_SHORTFALL] < shortfall)
            response[RESPONSE_POWER_SHORTFALL] = shortfall;
        if (--parts == 0) return;
        shortfall = response[RESPONSE_POWER_SHORTFALL];
        from = memcpy(between, next, sizeof between);
    }
}

/* The time is not compared with the last step's end: hosts round it, and nothing depends on it. */
static bool do_step(Instance *self, double time, double dt) {
    double next[N_STATES], response[N_RESPONSES], outputs[N_OUTPUTS], margins[N_MARGINS];
    if (!is_running(self, true)) return false;
    if (!(dt >= 0) || !is_finite(time + dt))
        return fail(self, "Cannot step by %g s from %g s.", dt, time);
    State *state = &self->state;
    if (!state->has_advanced && !is_ready(self)) return false;
    step_in_parts(self, dt, next, response);
    report_into(self, next, response, outputs, margins);
    if (!all_finite(next, N_STATES) || !all_finite(outputs, N_OUTPUTS))
        return fail(self, "The step of %g s from %g s has no finite result.", dt, time);

    memcpy(state->value + FIRST_STATE, next, sizeof next);
    memcpy(state->value + FIRST_OUTPUT, outputs, sizeof outputs);
    memcpy(state->value + FIRST_MARGIN, margins, sizeof margins);
    memcpy(state->stepped_with, state->value, sizeof state->stepped_with);
    memcpy(state->stepped_response, response, sizeof response);
    state->value[AT_TIME] = time + dt;
    state->has_stepped = true;
    if (dt > 0) state->has_advanced = true;
    update_flags(self);
    self->outputs_are_fresh = true;
    self->rates_are_fresh = false;
    warn_once(self);
    return true;
}

/* ---- Model Exchange ---- */

static bool enter_event(Instance *self) {
    if (!is_running(self, false)) return false;
    self->state.phase = IN_EVENT;
    mark_stale(self);
    return true;
}

static bool enter_integration(Instance *self) {
    if (!is_running(self, false)) return false;
    refresh(self);
    warn_once(self);
    self->state.phase = INTEGRATING;
    return true;
}

/* OpenModelica reads the first states before it gives the inputs, and never reads them again. So
 * its solver may integrate from an old start, and `unseen` is added to all that it writes. */
static Outcome get_states(Instance *self, double *states, size_t count) {
    Outcome outcome = get_range(self, FIRST_STATE, N_STATES, states, count);
    for (size_t i = 0; is_done(outcome) && i < count; i++) {
        if (!self->state.solver_has_written) self->state.unseen[i] = 0;
        states[i] -= self->state.unseen[i];
        self->state.solver_has_read = true;
    }
    return outcome;
}

static Outcome set_states(Instance *self, const double *states, size_t count) {
    if (!has_arrays(self, count, states, states)) return FAILED;
    if (count != N_STATES) return tell(self, FAILED, "Expected an array of %d states.", N_STATES);
    if (!all_finite(states, count))
        return tell(self, refusal(self), "The solver gave a state that is not finite. The circuit "
                    "is stiff: choose an implicit solver, or co-simulation.");
    State *state = &self->state;
    for (size_t i = 0; i < count; i++) {
        double *unseen = state->unseen + i, away = states[i] - state->start[i];
        /* A host that writes the new start has learnt it in some other way. */
        if (!state->solver_has_written && fabs(away) < fabs(away + *unseen)) *unseen = 0;
        /* One that writes states of its own has chosen the first temperature too. */
        if (fabs(away + *unseen) > 1e-9 * VARIABLES[FIRST_STATE + i].nominal)
            state->has_temperature = true;
        state->value[FIRST_STATE + i] = states[i] + *unseen;
    }
    state->solver_has_written = true;
    state->has_stepped = false;
    mark_stale(self);
    return DONE;
}

static bool get_nominals(const Instance *self, double *nominals, size_t count) {
    if (!has_arrays(self, count, nominals, nominals)) return false;
    if (count != N_STATES) return fail(self, "Expected an array of %d nominals.", N_STATES);
    for (size_t i = 0; i < count; i++) nominals[i] = VARIABLES[FIRST_STATE + i].nominal;
    return true;
}

static bool unsupported(const Instance *self, const char *function) {
    return fail(self, "This FMU does not offer %s.", function);
}
