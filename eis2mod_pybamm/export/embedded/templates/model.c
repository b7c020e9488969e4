$tables
/* ---- The model ---- */

/* False for NaN. */
static int cell_is_within(float value, float low, float high)
{
    return value >= low && value <= high;
}

/*
 * Adds a change that may be far too small to move a float: what is rounded away waits in carry
 * (Kahan's sum). volatile keeps a compiler from simplifying that to nothing.
 */
CELL_SMALL static void cell_add(float *value, float *carry, float change)
{
    const volatile float wanted = change + *carry;
    const volatile float sum = *value + wanted;
    const volatile float added = sum - *value;
    *carry = wanted - added;
    *value = sum;
}

/* The exact step of dx/dt = (target - x) rate. In float, 1 - expf() would lose a short step. */
CELL_SMALL static void cell_relax(float *value, float *carry, float target, float rate_per_s,
                                  float dt_s)
{
    cell_add(value, carry, (*value - target + *carry) * expm1f(-rate_per_s * dt_s));
}

CELL_SMALL static float cell_ocv_v(float soc, float temperature_c)
{
$ocv
}

/* One step, unchecked. Each state is advanced before anything is computed from it. */
CELL_SMALL static void cell_advance(cell_state *state, float current_a, float temperature_c,
                                    float dt_s, cell_outputs *outputs)
{
    cell_variables *const now = &state->now;
    cell_variables *const carry = &state->carry;

$step
}

/* Sets a variable to zero if it is corrupt, and then returns 1. */
CELL_SMALL static int cell_mend(float *value, float *carry, float largest)
{
    if (fabsf(*value) <= largest && fabsf(*carry) <= 1e-6f * largest) {
        return 0;
    }
    *value = 0.0f;
    *carry = 0.0f;
    return 1;
}

/* Mends what settles by itself. The SoC and the scales do not, so they are never guessed. */
CELL_SMALL static cell_status cell_repair(cell_state *state)
{
    cell_variables *const now = &state->now;
    cell_variables *const carry = &state->carry;
    int count = 0;

    if (!cell_is_within(now->soc, -1.0f, 2.0f)
        || !cell_is_within(state->capacity_scale, 0.01f, 100.0f)
        || !cell_is_within(state->resistance_scale, 0.01f, 100.0f)) {
        return CELL_BAD_STATE;
    }
    if (!cell_is_within(carry->soc, -1e-6f, 1e-6f)) {
        carry->soc = 0.0f;
        count++;
    }
$mendings
    return count ? CELL_STATE_REPAIRED : CELL_OK;
}

CELL_SMALL static int cell_is_sample(float current_a, float temperature_c, float dt_s)
{
    return cell_is_within(current_a, -CELL_CURRENT_MAX_A, CELL_CURRENT_MAX_A)
        && cell_is_within(temperature_c, CELL_TEMPERATURE_MIN_C, CELL_TEMPERATURE_MAX_C)
        && cell_is_within(dt_s, 0.0f, CELL_DT_MAX_S);
}

cell_status cell_init(cell_state *state, float soc, float hysteresis)
{
    if (state == NULL || !cell_is_within(soc, 0.0f, 1.0f)
        || !cell_is_within(hysteresis, -1.0f, 1.0f)) {
        return CELL_BAD_INPUT;
    }
    *state = (cell_state){
        .now = {.soc = soc, .hysteresis = hysteresis},
        .capacity_scale = 1.0f,
        .resistance_scale = 1.0f
    };
    return CELL_OK;
}

cell_status cell_step(cell_state *state, float current_a, float temperature_c, float dt_s,
                      cell_outputs *outputs)
{
    cell_state next;
    cell_outputs found;
    cell_status status;

    if (state == NULL || outputs == NULL || !cell_is_sample(current_a, temperature_c, dt_s)) {
        return CELL_BAD_INPUT;
    }
    next = *state;
    status = cell_repair(&next);
    if (status == CELL_BAD_STATE) {
        return status;
    }
    cell_advance(&next, current_a, temperature_c, dt_s, &found);
    if (cell_repair(&next) != CELL_OK) {
        return CELL_BAD_INPUT; /* No cell can carry this current for this long. */
    }
    *state = next;
    *outputs = found;
    if (status == CELL_OK
        && !(cell_is_within(next.now.soc, CELL_SOC_MIN, CELL_SOC_MAX)
             && cell_is_within(temperature_c, CELL_TABLE_MIN_C, CELL_TABLE_MAX_C)
             && cell_is_within(found.voltage_v, 0.0f, 1.5f * CELL_VOLTAGE_MAX_V))) {
        return CELL_OUT_OF_RANGE;
    }
    return status;
}
