/* ---- Power limits ---- */

/*
 * A load is a size times a shape, which is given at the nodes of the horizon and is straight
 * between them. A flat shape gives the limit of the current. A constant power has the shape
 * 1 / voltage, so the voltages of each round give the shape of the next. The least power along a
 * run that keeps the bounds can be held throughout, so a search that is cut short errs low.
 */

#define CELL_NODES (CELL_LIMIT_INTERVALS + 1)
#define CELL_WINDOW_V 0.0003f /* A load that leaves no more margin than this is the limit */
#define CELL_SETTLED 1e-4f    /* The rounds end when the power moves by less than this share */

/* The margin keeps these clear of the voltage bound. They were set by simulating the limits. */
#define CELL_GUARD_V 0.0005f
#define CELL_RESERVE 0.1f /* This share of what halving the steps changes */
#define CELL_DIP 1.0f   /* Where the margin turns, this times the rise that follows */

typedef struct {
    float size;
    cell_cause cause;
} cell_load;

typedef struct {
    float least_v;
    float last_v;
    int is_falling;
} cell_margin;

typedef struct {
    const cell_state *start;
    float temperature_c;
    float horizon_s;
    float sign;                  /* 1 on discharge, -1 on charge */
    float bound_v;
    float cap_a;
    float room_soc;              /* How far the SoC may move */
    float idle_v;                /* The margin of a run without load */
    float exponent;              /* The margin that a load takes grows as this power of its size */
    float shape[CELL_NODES];
    float voltage_v[CELL_NODES]; /* Of the last run */
    int runs_left;
    cell_load power;             /* The largest found so far [W] */
} cell_search;

/* The length of the interval that ends at a node. They are short at both ends of the horizon. */
static float cell_interval_s(const cell_search *search, int node)
{
    const float u = (float)node / CELL_LIMIT_INTERVALS, v = u - 1.0f / CELL_LIMIT_INTERVALS;
    return search->horizon_s * (u * u * u * (4.0f - 3.0f * u) - v * v * v * (4.0f - 3.0f * v));
}

static float cell_loaded_v(const cell_search *search, cell_state *state, float size_a, float dt_s)
{
    cell_outputs outputs;
    cell_advance(state, search->sign * size_a, search->temperature_c, dt_s, &outputs);
    return outputs.voltage_v;
}

/* Takes in the next sample of a run's margin. Where it turns, it may have dipped in between. */
static void cell_watch(cell_margin *margin, float next_v)
{
    const float rise_v = next_v - margin->last_v;

    if (margin->is_falling && rise_v > 0.0f) {
        margin->least_v = fminf(margin->least_v, margin->last_v - CELL_DIP * rise_v);
    }
    margin->least_v = fminf(margin->least_v, next_v);
    margin->last_v = next_v;
    margin->is_falling = rise_v < 0.0f;
}

/*
 * Follows a load, and returns the least that it leaves of the voltage bound. The error of a step
 * is in proportion to its length, so whole and halved steps together cancel it (Richardson).
 */
static float cell_run(cell_search *search, float size)
{
    cell_state whole = *search->start, halved = whole;
    float before_a = size * search->shape[0], change_v = 0.0f;
    const float first_v = cell_loaded_v(search, &whole, before_a, 0.0f);
    const float first_margin_v = search->sign * (first_v - search->bound_v);
    cell_margin margin = {first_margin_v, first_margin_v, 0};
    int node;

    search->runs_left--;
    search->voltage_v[0] = first_v;
    for (node = 1; node < CELL_NODES; node++) {
        const float dt_s = cell_interval_s(search, node), size_a = size * search->shape[node];
        const float half_s = 0.5f * dt_s, change_before_v = change_v;
        float middle_v = cell_loaded_v(search, &halved, 0.5f * (before_a + size_a), half_s);
        float end_v = cell_loaded_v(search, &halved, size_a, half_s), reserve_v;

        change_v = end_v - cell_loaded_v(search, &whole, size_a, dt_s);
        reserve_v = CELL_RESERVE * fabsf(change_v);
        middle_v += 0.5f * (change_before_v + change_v);
        end_v += change_v;
        cell_watch(&margin, search->sign * (middle_v - search->bound_v) - reserve_v);
        cell_watch(&margin, search->sign * (end_v - search->bound_v) - reserve_v);
        search->voltage_v[node] = end_v;
        before_a = size_a;
    }
    return margin.least_v - CELL_GUARD_V;
}

/* The largest size of the shape that the bounds of the current and of the SoC allow. */
static cell_load cell_capped(const cell_search *search)
{
    const float capacity_as = 3600.0f * CELL_CAPACITY_AH * search->start->capacity_scale;
    float peak = search->shape[0], area_s = 0.0f, by_current, by_soc;
    int node;

    for (node = 1; node < CELL_NODES; node++) {
        const float mean = 0.5f * (search->shape[node - 1] + search->shape[node]);
        area_s += mean * cell_interval_s(search, node);
        peak = fmaxf(peak, search->shape[node]);
    }
    by_current = search->cap_a / peak;
    by_soc = fmaxf(search->room_soc, 0.0f) * capacity_as / area_s;
    if (by_soc <= by_current) {
        return (cell_load){by_soc, CELL_BY_SOC};
    }
    return (cell_load){by_current, CELL_BY_CURRENT};
}

/* The least power along the last run. */
static float cell_least_w(const cell_search *search, float size)
{
    float least = INFINITY;
    int node;

    for (node = 0; node < CELL_NODES; node++) {
        least = fminf(least, search->shape[node] * search->voltage_v[node]);
    }
    return size * fmaxf(least, 0.0f);
}

/*
 * The largest size of the shape that keeps the bounds, by secants on logarithmic scales within a
 * bracket. If the first guess holds, the search ends once `share` of its margin is left.
 */
static cell_load cell_largest(cell_search *search, float guess, float share)
{
    const cell_load most = cell_capped(search);
    cell_load held = {0.0f, most.size > 0.0f ? CELL_BY_VOLTAGE : most.cause};
    float size = fminf(guess, most.size), broken = INFINITY, window_v = CELL_WINDOW_V;
    float last_size = 0.0f, last_taken_v = 0.0f;

    while (search->runs_left > 0 && size > 0.0f && search->idle_v > 0.0f) {
        const float margin_v = cell_run(search, size), taken_v = search->idle_v - margin_v;

        if (margin_v >= 0.0f) {
            const float power_w = cell_least_w(search, size);
            const int is_found = size >= most.size || margin_v <= window_v;

            held = size >= most.size ? most : (cell_load){size, CELL_BY_VOLTAGE};
            /* On charge less power takes no less current, so only the latest shape keeps a cap. */
            if (power_w > search->power.size || (is_found && search->sign < 0.0f)) {
                search->power.size = power_w;
            }
            if (is_found) {
                search->power.cause = held.cause;
                break;
            }
        } else {
            broken = size;
        }
        if (last_size > 0.0f) {
            const float exponent = logf(taken_v / last_taken_v) / logf(size / last_size);
            search->exponent = fminf(fmaxf(exponent, 0.1f), 1000.0f);
        } else {
            window_v = fmaxf(window_v, share * margin_v);
        }
        last_size = size;
        last_taken_v = taken_v;
        size *= powf((search->idle_v - 0.5f * window_v) / taken_v, 1.0f / search->exponent);
        size = fminf(size, most.size);
        if (!(size > held.size && size < broken)) {
            size = 0.5f * (held.size + fminf(broken, most.size));
        }
    }
    return held;
}

/* Returns the limit of the current, and leaves that of the power in the search. */
static cell_load cell_search_side(cell_search *search)
{
    cell_load current;
    float rise_v = 0.0f, lowest_v = 0.0f, last_w = 0.0f;
    int node;

    for (node = 0; node < CELL_NODES; node++) {
        search->shape[node] = 1.0f;
    }
    search->runs_left = CELL_LIMIT_RUNS;
    search->exponent = 1.0f;
    search->idle_v = cell_run(search, 0.0f);
    search->power.size = 0.0f;
    current = cell_largest(search, CELL_CAPACITY_AH, 0.0f);
    search->power.cause = current.cause;

    if (search->sign > 0.0f) { /* A resistance gives its peak power at half the idle voltage. */
        rise_v = fmaxf(0.5f * (search->idle_v - search->bound_v), 0.0f);
        search->bound_v += rise_v;
        search->idle_v -= rise_v;
        lowest_v = search->bound_v;
    }
    while (search->runs_left > 0 && fabsf(search->power.size - last_w) > CELL_SETTLED * last_w) {
        last_w = search->power.size;
        for (node = 0; node < CELL_NODES; node++) {
            search->shape[node] = 1.0f / fmaxf(search->voltage_v[node], lowest_v);
        }
        (void)cell_largest(search, last_w, 0.2f);
    }
    if (rise_v > 0.0f && search->power.cause == CELL_BY_VOLTAGE) {
        search->power.cause = CELL_BY_PEAK_POWER;
    }
    return current;
}

cell_bounds cell_default_bounds(void)
{
    return (cell_bounds){
        .voltage_min_v = CELL_VOLTAGE_MIN_V,
        .voltage_max_v = CELL_VOLTAGE_MAX_V,
        .discharge_max_a = CELL_CURRENT_MAX_A,
        .charge_max_a = CELL_CURRENT_MAX_A,
        .soc_min = 0.0f,
        .soc_max = 1.0f
    };
}

static int cell_are_bounds(const cell_bounds *bounds)
{
    return bounds->voltage_min_v >= 0.0f && bounds->voltage_min_v < bounds->voltage_max_v
        && bounds->voltage_max_v <= 1.5f * CELL_VOLTAGE_MAX_V
        && bounds->soc_min >= 0.0f && bounds->soc_min < bounds->soc_max && bounds->soc_max <= 1.0f
        && bounds->discharge_max_a >= 0.0f && !isnan(bounds->charge_max_a);
}

cell_status cell_power_limits(const cell_state *state, float temperature_c, float horizon_s,
                              const cell_bounds *bounds, cell_limits *limits)
{
    cell_state start;
    cell_outputs outputs;
    cell_search search;
    cell_load current;
    cell_status status;

    if (limits == NULL) {
        return CELL_BAD_INPUT;
    }
    *limits = (cell_limits){.discharge_w = 0.0f};
    if (state == NULL || bounds == NULL || !cell_are_bounds(bounds)
        || !cell_is_within(horizon_s, CELL_HORIZON_MIN_S, CELL_HORIZON_MAX_S)) {
        return CELL_BAD_INPUT;
    }
    start = *state; /* A step of no length checks the state and the temperature. */
    status = cell_step(&start, 0.0f, temperature_c, 0.0f, &outputs);
    if (status != CELL_OK && status != CELL_OUT_OF_RANGE) {
        return status;
    }
    search.start = state;
    search.temperature_c = temperature_c;
    search.horizon_s = horizon_s;

    search.sign = 1.0f;
    search.bound_v = bounds->voltage_min_v;
    search.cap_a = fminf(bounds->discharge_max_a, CELL_CURRENT_MAX_A);
    search.room_soc = state->now.soc - bounds->soc_min;
    current = cell_search_side(&search);
    limits->discharge_a = current.size;
    limits->discharge_a_limited_by = current.cause;
    limits->discharge_w = search.power.size;
    limits->discharge_w_limited_by = search.power.cause;

    search.sign = -1.0f;
    search.bound_v = bounds->voltage_max_v;
    search.cap_a = fminf(fabsf(bounds->charge_max_a), CELL_CURRENT_MAX_A);
    search.room_soc = bounds->soc_max - state->now.soc;
    current = cell_search_side(&search);
    limits->charge_a = 0.0f - current.size;
    limits->charge_a_limited_by = current.cause;
    limits->charge_w = 0.0f - search.power.size;
    limits->charge_w_limited_by = search.power.cause;
    return status;
}
