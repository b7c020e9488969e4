/* What a cell's step calls, each for LANES cells at once. */

#define EACH_LANE for (int k = 0; k < LANES; k++)

static inline void lanes_exp(double *y, const double *x) { EACH_LANE y[k] = exp_or_zero(x[k]); }
static inline void lanes_arcsinh(double *y, const double *x) { EACH_LANE y[k] = quick_asinh(x[k]); }

static inline void lanes_power(double *y, const double *x, const double *n) {
    EACH_LANE y[k] = quick_pow(x[k], n[k]);
}

/* ---- Tables: linear between the grid's points, and held beyond them ---- */

/* A position among a model's numbers is stored in the bits of one of them. */
static inline int64_t position_in(const double *number) {
    int64_t position;
    memcpy(&position, number, sizeof position);
    return position;
}

/* The interval that holds the value, and the share of the way through it. NaN takes the first. */
static inline const double *locate(const double *numbers, int at, double value, double *share) {
    const double *axis = numbers + at;
    value = min_float(max_float(axis[AXIS_FIRST], value), axis[AXIS_LAST]);
    int bucket = (int)((value - axis[AXIS_FIRST]) * axis[AXIS_BUCKETS_PER_UNIT]);
    const double *interval = numbers + position_in(axis + AXIS_BUCKETS + bucket);
    while (value > interval[INTERVAL_HIGH]) interval += INTERVAL_SIZE;
    *share = (value - interval[INTERVAL_LOW]) * interval[INTERVAL_PER_WIDTH];
    return interval;
}

static void lanes_look_up(double (*found)[LANES], const double *soc, const double *celsius,
                          const double *numbers, int first, int columns) {
    EACH_LANE {
        double a, b;
        const double *i = locate(numbers, SOC_AXIS, soc[k], &a) + INTERVAL_OFFSETS;
        const double *j = locate(numbers, TEMPERATURE_AXIS, celsius[k], &b) + INTERVAL_OFFSETS;
        const double *low = numbers + first + position_in(i);
        const double *high = numbers + first + position_in(i + 1);
        int64_t cold = position_in(j), warm = position_in(j + 1);
        double both = a * b, neither = (1 - a) - (b - both);
        for (int n = 0; n < columns; n++)
            found[n][k] = neither * low[cold + n] + (a - both) * high[cold + n] +
                          (b - both) * low[warm + n] + both * high[warm + n];
    }
}
