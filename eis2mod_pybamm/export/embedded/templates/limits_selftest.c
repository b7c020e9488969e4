typedef struct {
    float soc; /* At rest */
    float temperature_c;
    float horizon_s;
    cell_bounds bounds;
    float expected[4]; /* Python's discharge_w, charge_w, discharge_a and charge_a */
} cell_test_limit;

static const cell_test_limit cell_test_limits[$case_count] = {
$cases
};

/* Whether voltage bounds that are a little tighter (way -1) or wider (1) move each limit so. */
static int cell_moves_limits(const cell_test_limit *test, float way)
{
    const float shift_v = way * (CELL_TOLERANCE_V + 0.002f);
    cell_bounds bounds = test->bounds;
    cell_state state;
    cell_limits limits;
    float found[4];
    int n;

    bounds.voltage_min_v = fmaxf(bounds.voltage_min_v - shift_v, 0.0f);
    bounds.voltage_max_v += shift_v;
    (void)cell_init(&state, test->soc, 0.0f);
    (void)cell_power_limits(&state, test->temperature_c, test->horizon_s, &bounds, &limits);
    found[0] = limits.discharge_w;
    found[1] = limits.charge_w;
    found[2] = limits.discharge_a;
    found[3] = limits.charge_a;
    for (n = 0; n < 4; n++) { /* Where a cap binds, a power still moves with the voltage. */
        const float slack = 0.001f + CELL_TOLERANCE_V / bounds.voltage_min_v;
        if (!(way * (found[n] / test->expected[n] - 1.0f) >= -slack)) {
            return 0;
        }
    }
    return 1;
}

/* 1: NaN gives limits. 11 and up: that case, counted from 11, differs from Python's. */
static int cell_check_limits(void)
{
    const cell_bounds bounds = cell_default_bounds();
    cell_state state;
    cell_limits limits;
    int n;

    (void)cell_init(&state, 0.5f, 0.0f);
    if (cell_power_limits(&state, NAN, 10.0f, &bounds, &limits) != CELL_BAD_INPUT
        || !cell_is_near(limits.discharge_w, 0.0f, 0.0f)) {
        return 1;
    }
    for (n = 0; n < $case_count; n++) {
        if (!cell_moves_limits(&cell_test_limits[n], -1.0f)
            || !cell_moves_limits(&cell_test_limits[n], 1.0f)) {
            return 11 + n;
        }
    }
    return 0;
}
