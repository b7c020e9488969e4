typedef struct {
    float current_a;
    float voltage_v;
    float dt_s;
    float soc; /* This and the next are what Python's filter gives. */
    float soc_sd;
} cell_test_reading;

static const cell_test_reading cell_test_readings[$count] = {
$readings
};

/* 1 and up: the estimate after that reading differs from Python's. 99: NaN passes for a voltage. */
static int cell_check_filter(void)
{
    cell_filter filter;
    cell_estimate found = {.soc = 0.0f};
    int n;

    (void)cell_filter_init(&filter, $guess, CELL_UNKNOWN_SOC_SD, 1, NULL);
    for (n = 0; n < $count; n++) {
        const cell_test_reading *const given = &cell_test_readings[n];
        /* A millivolt from the thinned tables moves either by far less than 5 % of soc_sd. */
        const float tolerance = 2e-4f + given->soc_sd * CELL_TOLERANCE_V / 0.02f;
        (void)cell_filter_update(&filter, given->current_a, given->voltage_v, $temperature_c,
                                 given->dt_s, &found);
        if (!cell_is_near(found.soc, given->soc, tolerance)
            || !cell_is_near(found.soc_sd, given->soc_sd, tolerance)) {
            return 1 + n;
        }
    }
    if (cell_filter_update(&filter, 0.0f, NAN, $temperature_c, 1.0f, &found)
        != CELL_FILTER_BAD_VOLTAGE) {
        return 99;
    }
    return 0;
}
