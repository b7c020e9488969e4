/*
 * ---- The SoC filter ----
 *
 * A Kalman filter. The model's own step predicts, and the covariance covers the errors that last.
 * A voltage is turned into the SoC that it points to, so the correction is linear however wrong the
 * estimate is, and weak where the OCV is flat.
 */

$constants

enum {
    CELL_E_SOC, CELL_E_HYSTERESIS, CELL_E_OFFSET, CELL_E_GAIN,
    CELL_E_REST, CELL_E_QUICK, CELL_E_SLOW, CELL_E_HISTORY, CELL_ERRORS
};

$noise

static const cell_sensors cell_usual_sensors = {$sensors};

static const float cell_reaches[4] = {-CELL_REACH, -CELL_NEAR_REACH, CELL_NEAR_REACH, CELL_REACH};

typedef struct {
    float soc;                 /* That which the window's voltage points to */
    float rest_variance;       /* Its variance from the model's error at rest */
    float load_variance;       /* And from the errors of the losses */
    float effect[CELL_ERRORS]; /* What each error adds to it */
    int fits;                  /* 0 if the voltage is not to be believed */
} cell_reading;

static float cell_square(float value)
{
    return value * value;
}

/* NaN gives low. */
CELL_SMALL static float cell_clip(float value, float low, float high)
{
    return value > high ? high : value > low ? value : low;
}

CELL_SMALL static float cell_noise(const float *table, const cell_place at[2])
{
    return cell_surface(table, CELL_COUNT(cell_noise_temperature_c), at[0], at[1]);
}

/* The OCV's inverse, by bisection. Past the margins it goes on at 1 V per unit of SoC. */
CELL_SMALL static float cell_soc_at(float ocv_v, float temperature_c)
{
    float low = cell_clip(CELL_SOC_MIN, -CELL_SOC_MARGIN, 1.0f);
    float high = cell_clip(CELL_SOC_MAX, 0.0f, 1.0f + CELL_SOC_MARGIN);
    const float under_v = ocv_v - cell_ocv_v(low, temperature_c);
    const float over_v = ocv_v - cell_ocv_v(high, temperature_c);
    int n;

    if (under_v <= 0.0f || over_v >= 0.0f) {
        return under_v <= 0.0f ? low + under_v : high + over_v;
    }
    for (n = 0; n < 20; n++) {
        const float middle = 0.5f * (low + high);
        if (cell_ocv_v(middle, temperature_c) < ocv_v) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return 0.5f * (low + high);
}

CELL_SMALL static float cell_prior_variance(const cell_sensors *sensors, int error)
{
    switch (error) {
    case CELL_E_SOC: return cell_square(CELL_UNKNOWN_SOC_SD);
    case CELL_E_HYSTERESIS: return CELL_HYSTERESIS_VARIANCE;
    case CELL_E_OFFSET: return cell_square(sensors->offset_sd_a);
    case CELL_E_GAIN: return cell_square(CELL_CAPACITY_SD);
    default: return 1.0f;
    }
}

/* Drops what was learnt of the errors from the first on, and takes the past load as unknown. */
CELL_SMALL static void cell_forget(cell_filter *filter, int first)
{
    cell_memory *const memory = &filter->memory;
    int n, m;

    for (n = first; n < CELL_ERRORS; n++) {
        for (m = 0; m < CELL_ERRORS; m++) {
            memory->covariance[n][m] = memory->covariance[m][n] = 0.0f;
        }
        memory->covariance[n][n] = cell_prior_variance(&filter->sensors, n);
        memory->error[n] = 0.0f;
    }
    memory->history_size = 1.0f;
    memory->history_s = memory->doubted_s = 0.0f;
    memory->has_voltage = 0;
}

CELL_SMALL static void cell_clear_memory(cell_filter *filter)
{
    filter->memory = (cell_memory){.temperature_c = CELL_DEFAULT_TEMPERATURE_C};
    cell_forget(filter, CELL_E_SOC);
}

/* The covariance's step over a window: the count drifts, and the other errors wander. */
static void cell_spread(cell_filter *filter, float capacity_ah)
{
    cell_memory *const memory = &filter->memory;
    float (*const covariance)[CELL_ERRORS] = memory->covariance;
    const float elapsed_s = memory->window.elapsed_s;
    const float moved = memory->window.moved_ah / capacity_ah;
    const float by_offset = memory->window.sensed_s / 3600.0f / capacity_ah;
    const float by_gain = -memory->window.charge_ah / capacity_ah;
    float *const soc = covariance[CELL_E_SOC];
    int n, m;

    for (n = 0; n < CELL_ERRORS; n++) {
        soc[n] += by_offset * covariance[CELL_E_OFFSET][n] + by_gain * covariance[CELL_E_GAIN][n];
        covariance[n][CELL_E_SOC] = soc[n];
    }
    soc[CELL_E_SOC] += by_offset * soc[CELL_E_OFFSET] + by_gain * soc[CELL_E_GAIN]
        + CELL_LEAK_VARIANCE_PER_S * elapsed_s;
    for (n = CELL_E_HYSTERESIS; n < CELL_E_HISTORY; n++) {
        float spans = moved / CELL_ERROR_SPAN_SOC;
        float kept;
        if (n < CELL_E_REST) {
            spans = n == CELL_E_HYSTERESIS ? CELL_GAMMA * moved : elapsed_s / CELL_DRIFT_S;
        }
        kept = expf(-spans);
        for (m = 0; m < CELL_ERRORS; m++) {
            covariance[n][m] *= kept;
            covariance[m][n] *= kept;
        }
        covariance[n][n] += (1.0f - kept * kept) * cell_prior_variance(&filter->sensors, n);
        memory->error[n] *= kept;
    }
    memory->history_s += elapsed_s;
    if (elapsed_s > 0.0f) {
        const float gap = -3600.0f * by_gain / elapsed_s - memory->recent_c_rate;
        memory->recent_c_rate -= gap * expm1f(-elapsed_s / CELL_RECENT_S);
    }
}

/* A plateau makes the found SoC too unsure to refute anything, so this judges the line up to it. */
static int cell_fits(const cell_filter *filter, float found, float miss_v, float sd_v)
{
    const cell_memory *const memory = &filter->memory;
    const float soc = filter->state.now.soc, apart = found - soc;
    const float soc_sd =
        sqrtf(memory->covariance[CELL_E_SOC][CELL_E_SOC] + cell_square(CELL_FLOOR_SOC));
    const float moved = soc + (apart < 0.0f ? -CELL_LEEWAY : CELL_LEEWAY) * soc_sd;
    const float beyond_v = fabsf(miss_v) - CELL_SURPRISE * sd_v;
    const int is_near = cell_square(apart * miss_v / CELL_SURPRISE)
        <= cell_square(apart * sd_v) + cell_square(miss_v * soc_sd);

    if (memory->history_s < 2.0f * CELL_PATIENCE_S) {
        /* The first voltage counts much, and may be wild. */
        return is_near && (beyond_v <= 0.0f || !memory->has_voltage);
    }
    /* The estimate may lie just up the steep end of a plateau. */
    return is_near || beyond_v <= fabsf(cell_ocv_v(moved, memory->temperature_c)
                                        - cell_ocv_v(soc, memory->temperature_c));
}

static void cell_measure(const cell_filter *filter, cell_reading *reading)
{
    const cell_memory *const memory = &filter->memory;
    const cell_window *const window = &memory->window;
    const float celsius = memory->temperature_c;
    const float miss_v = window->miss_vs / window->seen_s;
    const float quick_v = window->quick_vs / window->seen_s;
    const float slow_v = window->slow_vs / window->seen_s;
    const float ocv_v = cell_ocv_v(filter->state.now.soc, celsius) + miss_v;
    const float found = cell_soc_at(ocv_v, celsius);
    const cell_place at[2] = {
        CELL_PLACE(cell_noise_soc, found), CELL_PLACE(cell_noise_temperature_c, celsius)
    };
    const float history = memory->history_size / (1.0f + memory->history_s / CELL_HISTORY_S);
    const float recent = memory->recent_c_rate / CELL_HISTORY_C_RATE;
    const float lasting_variance = cell_square(cell_noise(cell_noise_lasting_v, at) * recent);
    float *const effect = reading->effect;
    float gap_variance, rest_variance, load_variance, sd_v, soc_per_v = 0.0f;
    cell_state there = filter->state;
    cell_outputs outputs;
    int n;

    there.now.soc = found;
    cell_advance(&there, 0.0f, celsius, 0.0f, &outputs);
    gap_variance = CELL_HYSTERESIS_VARIANCE * cell_square(outputs.hysteresis_v);
    rest_variance = cell_square(cell_noise(cell_noise_rest_v, at)) + gap_variance
        + cell_square(filter->sensors.voltage_sd_v);
    effect[CELL_E_HYSTERESIS] = outputs.hysteresis_v;
    effect[CELL_E_OFFSET] = effect[CELL_E_GAIN] = 0.0f;
    effect[CELL_E_REST] = sqrtf(rest_variance + lasting_variance);
    effect[CELL_E_QUICK] = cell_noise(cell_noise_quick_share, at) * quick_v;
    effect[CELL_E_SLOW] = cell_noise(cell_noise_slow_share, at) * slow_v;
    effect[CELL_E_HISTORY] = cell_noise(cell_noise_history_v, at) * history;
    rest_variance += gap_variance;
    load_variance = cell_square(effect[CELL_E_QUICK]) + cell_square(effect[CELL_E_SLOW])
        + cell_square(effect[CELL_E_HISTORY]) + lasting_variance;

    /* The flattest stretch decides, so that no end of a plateau passes for a steep OCV. */
    sd_v = sqrtf(rest_variance + load_variance);
    for (n = 0; n < 4; n++) {
        const float reach_v = cell_reaches[n] * sd_v;
        const float reached = cell_soc_at(ocv_v + reach_v, celsius);
        soc_per_v = cell_clip((reached - found) / reach_v, soc_per_v, INFINITY);
    }
    for (n = CELL_E_HYSTERESIS; n < CELL_ERRORS; n++) {
        effect[n] *= soc_per_v;
    }
    effect[CELL_E_SOC] = 1.0f;
    effect[CELL_E_REST] = sqrtf(cell_square(effect[CELL_E_REST]) + cell_square(CELL_FLOOR_SOC));
    reading->soc = found;
    reading->fits = cell_fits(filter, found, miss_v, sd_v);
    reading->rest_variance = rest_variance * cell_square(soc_per_v) + cell_square(CELL_FLOOR_SOC);
    reading->load_variance = load_variance * cell_square(soc_per_v);
}

/* Returns 0 if the window's voltage is not believed. */
static int cell_correct(cell_filter *filter)
{
    cell_memory *const memory = &filter->memory;
    cell_state *const state = &filter->state;
    float *const error = memory->error;
    /* A close sample repeats the last one's error. The first has none to repeat. */
    const float seen_s = memory->has_voltage ? memory->window.seen_s : CELL_REST_WORTH_S;
    float shared[CELL_ERRORS], surprise, variance = 0.0f;
    cell_reading reading;
    int n, m;

    cell_measure(filter, &reading);
    if (!reading.fits) {
        memory->doubted_s += cell_clip(memory->window.elapsed_s, 0.0f, 0.5f * CELL_PATIENCE_S);
        return 0;
    }
    surprise = reading.soc - state->now.soc;
    for (n = 0; n < CELL_ERRORS; n++) {
        surprise -= reading.effect[n] * error[n];
        shared[n] = 0.0f;
        for (m = 0; m < CELL_ERRORS; m++) {
            shared[n] += memory->covariance[n][m] * reading.effect[m];
        }
        variance += reading.effect[n] * shared[n];
    }
    variance += reading.rest_variance * cell_clip(CELL_REST_WORTH_S / seen_s, 1.0f, INFINITY);
    variance += reading.load_variance * cell_clip(CELL_LOAD_WORTH_S / seen_s, 1.0f, INFINITY);
    for (n = 0; n < CELL_ERRORS; n++) {
        const float gain = shared[n] / variance;
        for (m = 0; m <= n; m++) {
            memory->covariance[n][m] -= gain * shared[m];
            memory->covariance[m][n] = memory->covariance[n][m];
        }
        error[n] += gain * surprise;
    }
    cell_add(&state->now.soc, &state->carry.soc, error[CELL_E_SOC]);
    cell_add(&state->now.hysteresis, &state->carry.hysteresis, error[CELL_E_HYSTERESIS]);
    error[CELL_E_SOC] = error[CELL_E_HYSTERESIS] = memory->doubted_s = 0.0f;
    memory->has_voltage = 1;
    return 1;
}

CELL_SMALL static void cell_hold(float *value, float *carry, float low, float high)
{
    if (!cell_is_within(*value, low, high)) {
        *value = cell_clip(*value, low, high);
        *carry = 0.0f;
    }
}

static cell_filter_status cell_close_window(cell_filter *filter, float capacity_ah)
{
    cell_memory *const memory = &filter->memory;
    cell_state *const state = &filter->state;
    cell_filter_status status = CELL_FILTER_OK;

    cell_spread(filter, capacity_ah);
    /* Twice the variance of a blind guess: the start has that once, and is no restart. */
    if (!cell_is_within(memory->covariance[CELL_E_SOC][CELL_E_SOC], 0.0f,
                        2.0f * cell_square(CELL_UNKNOWN_SOC_SD))
        || memory->doubted_s >= CELL_PATIENCE_S) {
        cell_forget(filter, CELL_E_SOC);
        /* The other states were driven at the wrong SoC. */
        state->now = (cell_variables){.soc = state->now.soc};
        state->carry = (cell_variables){.soc = 0.0f};
        status = CELL_FILTER_RESTARTED;
    } else if (memory->window.seen_s > 0.0f && !cell_correct(filter)) {
        status = CELL_FILTER_DISAGREES;
    }
    cell_hold(&state->now.soc, &state->carry.soc, -CELL_SOC_MARGIN, 1.0f + CELL_SOC_MARGIN);
    cell_hold(&state->now.hysteresis, &state->carry.hysteresis, -1.0f, 1.0f);
    memory->window = (cell_window){.elapsed_s = 0.0f};
    return status;
}

/* The best guess of the cell's current. A reading of exactly zero is an open contactor. */
static float cell_true_current(cell_filter *filter, float capacity_ah, float current_a, float dt_s)
{
    cell_memory *const memory = &filter->memory;
    const float before_s = memory->blind_s, last_a = memory->current_a;
    const float c_rate = cell_clip(fabsf(last_a) / capacity_ah, 1.0f, INFINITY);

    if (fabsf(current_a) <= filter->sensors.max_current_a) {
        memory->current_a = memory->blind_s = 0.0f;
        if (fabsf(current_a) > 0.0f) {
            const float gain = 1.0f + memory->error[CELL_E_GAIN];
            memory->current_a = (current_a - memory->error[CELL_E_OFFSET]) * gain;
            memory->window.sensed_s += dt_s;
            /* The current may have changed at any time since the last sample. */
            memory->covariance[CELL_E_SOC][CELL_E_SOC] +=
                cell_square((memory->current_a - last_a) * dt_s / 3600.0f / capacity_ah) / 3.0f;
        }
        return memory->current_a;
    }
    memory->blind_s += dt_s;
    memory->covariance[CELL_E_SOC][CELL_E_SOC] +=
        cell_square(c_rate / 3600.0f) * dt_s * (2.0f * before_s + dt_s);
    if (memory->blind_s <= CELL_HOLD_S) {
        return memory->current_a;
    }
    cell_forget(filter, CELL_E_HISTORY);
    return before_s < CELL_HOLD_S ? memory->current_a * (CELL_HOLD_S - before_s) / dt_s : 0.0f;
}

CELL_SMALL static int cell_are_sensors(const cell_sensors *sensors)
{
    return cell_is_within(sensors->offset_sd_a, 0.0f, CELL_CAPACITY_AH)
        && cell_is_within(sensors->voltage_sd_v, 0.0f, 0.5f)
        && sensors->max_current_a > 0.0f && sensors->max_current_a < 1.001f * CELL_CURRENT_MAX_A;
}

/* False if the memory holds NaN, or what no filter can have put there. */
static int cell_is_sound(const cell_filter *filter)
{
    const cell_memory *const memory = &filter->memory;
    const cell_window *const window = &memory->window;
    float total = window->sensed_s + window->charge_ah + window->moved_ah + window->seen_s
        + window->miss_vs + window->quick_vs + window->slow_vs + memory->recent_c_rate
        + memory->history_size + memory->history_s + memory->blind_s + memory->doubted_s;
    int n, m;

    for (n = 0; n < CELL_ERRORS; n++) {
        total += memory->error[n];
        for (m = 0; m < CELL_ERRORS; m++) {
            total += memory->covariance[n][m];
        }
    }
    return fabsf(total) < 1e12f && memory->covariance[CELL_E_SOC][CELL_E_SOC] >= 0.0f
        && cell_is_within(window->elapsed_s, 0.0f, CELL_WINDOW_S)
        && fabsf(memory->error[CELL_E_GAIN]) < 1.0f
        && cell_is_sample(memory->error[CELL_E_OFFSET], memory->temperature_c, 0.0f)
        && fabsf(memory->current_a) <= 4.0f * CELL_CURRENT_MAX_A;
}

cell_status cell_filter_init(cell_filter *filter, float soc, float soc_sd, int is_rested,
                             const cell_sensors *sensors)
{
    const cell_sensors chosen = sensors == NULL ? cell_usual_sensors : *sensors;

    if (filter == NULL || !cell_is_within(soc_sd, 0.0f, 1.0f) || !cell_are_sensors(&chosen)
        || cell_init(&filter->state, soc, 0.0f) != CELL_OK) {
        return CELL_BAD_INPUT;
    }
    filter->sensors = chosen;
    cell_clear_memory(filter);
    filter->memory.covariance[CELL_E_SOC][CELL_E_SOC] =
        cell_square(cell_clip(soc_sd, 0.0f, CELL_UNKNOWN_SOC_SD));
    filter->memory.history_size = is_rested ? 0.0f : 1.0f;
    return CELL_OK;
}

cell_filter_status cell_filter_update(cell_filter *filter, float current_a, float voltage_v,
                                      float temperature_c, float dt_s, cell_estimate *estimate)
{
    cell_filter_status fault = CELL_FILTER_OK, status = CELL_FILTER_OK;
    cell_memory *memory;
    cell_window *window;
    cell_outputs outputs;
    float capacity_ah, true_a;
    int is_first;

    if (filter == NULL || estimate == NULL || !cell_are_sensors(&filter->sensors)
        || cell_repair(&filter->state) == CELL_BAD_STATE) {
        return CELL_FILTER_BAD_STATE;
    }
    if (!cell_is_within(dt_s, 0.0f, CELL_LONGEST_STEP_S)) {
        return CELL_FILTER_BAD_TIME;
    }
    if (!cell_is_sound(filter)) {
        cell_clear_memory(filter);
        status = CELL_FILTER_RESTARTED;
    }
    memory = &filter->memory;
    window = &memory->window;
    if (!cell_is_within(voltage_v, CELL_VOLTAGE_MIN_V - CELL_VOLTAGE_MARGIN_V,
                        CELL_VOLTAGE_MAX_V + CELL_VOLTAGE_MARGIN_V)) {
        fault = CELL_FILTER_BAD_VOLTAGE;
    }
    if (cell_is_within(temperature_c, CELL_TEMPERATURE_MIN_C, CELL_TEMPERATURE_MAX_C)) {
        memory->temperature_c = temperature_c;
    } else {
        fault = CELL_FILTER_BAD_TEMPERATURE;
    }
    if (!(fabsf(current_a) <= filter->sensors.max_current_a)) {
        fault = CELL_FILTER_BAD_CURRENT;
    }

    capacity_ah = CELL_CAPACITY_AH * filter->state.capacity_scale;
    true_a = cell_true_current(filter, capacity_ah, current_a, dt_s);
    cell_advance(&filter->state, true_a, memory->temperature_c, dt_s, &outputs);
    window->elapsed_s += dt_s;
    window->charge_ah += true_a * dt_s / 3600.0f;
    window->moved_ah += fabsf(true_a) * dt_s / 3600.0f;
    is_first = fault == CELL_FILTER_OK && !memory->has_voltage && memory->doubted_s <= 0.0f;
    if (is_first && memory->history_size > 0.0f) {
        const float c_rate = fabsf(true_a) / capacity_ah;
        memory->history_size = cell_clip(0.5f * c_rate / CELL_HISTORY_C_RATE, 1.0f, INFINITY);
    }
    if (fault == CELL_FILTER_OK) {
        const float weight_s = cell_clip(dt_s, 1e-6f, INFINITY);
        const float rest_v = outputs.ocv_v + filter->state.now.hysteresis * outputs.hysteresis_v;
        window->seen_s += weight_s;
        window->miss_vs += weight_s * (voltage_v - outputs.voltage_v);
        window->quick_vs += weight_s * outputs.quick_loss_v;
        window->slow_vs += weight_s * (rest_v - outputs.quick_loss_v - outputs.voltage_v);
    }
    /* With 0.3, no round sample time falls on the edge, where rounding would decide. */
    if (is_first || window->elapsed_s + 0.3f * dt_s >= CELL_WINDOW_S) {
        const cell_filter_status closed = cell_close_window(filter, capacity_ah);
        status = status == CELL_FILTER_OK ? closed : status;
    }

    estimate->soc = cell_clip(filter->state.now.soc, 0.0f, 1.0f);
    estimate->soc_sd = sqrtf(cell_clip(memory->covariance[CELL_E_SOC][CELL_E_SOC], 0.0f, 1.0f));
    estimate->voltage_v = outputs.voltage_v;
    estimate->current_offset_a = memory->error[CELL_E_OFFSET];
    return fault == CELL_FILTER_OK ? status : fault;
}
