typedef struct {
    float current_a;
    float dt_s;
    float voltage_v; /* This and the SoC are what Python gives, with its whole tables. */
    float soc;
} cell_test_sample;

typedef struct {
    float soc;
    float hysteresis;
    float temperature_c;
    cell_test_sample samples[$sample_count];
} cell_test_run;

static const cell_test_run cell_test_runs[$run_count] = {
$runs
};

static int cell_follows_run(const cell_test_run *run)
{
    const float tolerance_v = CELL_TOLERANCE_V + 2e-5f * CELL_VOLTAGE_MAX_V; /* for float */
    cell_state state;
    cell_outputs outputs;
    int n;

    if (cell_init(&state, run->soc, run->hysteresis) != CELL_OK) {
        return 0;
    }
    for (n = 0; n < $sample_count; n++) {
        const cell_test_sample *const sample = &run->samples[n];
        const cell_status status =
            cell_step(&state, sample->current_a, run->temperature_c, sample->dt_s, &outputs);
        if ((status != CELL_OK && status != CELL_OUT_OF_RANGE)
            || !cell_is_near(outputs.voltage_v, sample->voltage_v, tolerance_v)
            || !cell_is_near(state.now.soc, sample->soc, 1e-6f)) {
            return 0;
        }
    }
    return 1;
}

/*
 * 1: a table is not as it was written. 2: NaN is taken for a number. 3: steps too small for a float
 * are lost. 11 and up: that run, counted from 11, differs from Python's.
 */
static int cell_check_model(void)
{
    cell_state state;
    cell_outputs outputs;
    int n;

    if (cell_table_checksum() != UINT32_C($checksum)) {
        return 1;
    }
    (void)cell_init(&state, 0.75f, 0.0f);
    if (cell_step(&state, NAN, 25.0f, 1.0f, &outputs) != CELL_BAD_INPUT) {
        return 2;
    }
    for (n = 0; n < 200; n++) { /* Each takes 1e-8 of the charge, a sixth of float's last digit. */
        (void)cell_step(&state, 0.036f * CELL_CAPACITY_AH, 25.0f, 0.001f, &outputs);
    }
    if (!cell_is_near(state.now.soc, 0.749998f, 2e-7f)) {
        return 3;
    }
    for (n = 0; n < $run_count; n++) {
        if (!cell_follows_run(&cell_test_runs[n])) {
            return 11 + n;
        }
    }
    return 0;
}
