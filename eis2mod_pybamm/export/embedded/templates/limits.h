/* ---- Power limits ---- */

/* The bounds that a load must keep, from its first instant to its last. */
typedef struct {
    float voltage_min_v;
    float voltage_max_v;
    float discharge_max_a; /* Cap on the current [A], zero or more */
    float charge_max_a;    /* Cap on the current [A], with either sign */
    float soc_min;
    float soc_max;
} cell_bounds;

/* What keeps a limit from being larger. */
typedef enum {
    CELL_BY_FAULT = 0, /* The call was refused */
    CELL_BY_VOLTAGE,
    CELL_BY_CURRENT,
    CELL_BY_SOC,
    CELL_BY_PEAK_POWER /* Half the idle voltage: below that, more current gives little or no more */
} cell_cause;

/* Positive on discharge, so those on charge are negative or zero. */
typedef struct {
    float discharge_w;
    float charge_w;
    float discharge_a;
    float charge_a;
    cell_cause discharge_w_limited_by;
    cell_cause charge_w_limited_by;
    cell_cause discharge_a_limited_by;
    cell_cause charge_a_limited_by;
} cell_limits;

#define CELL_HORIZON_MIN_S ($horizon_min_s)
#define CELL_HORIZON_MAX_S ($horizon_max_s)

/* The search for the limits: a run follows the horizon through this many intervals. */
#define CELL_LIMIT_INTERVALS 24
#define CELL_LIMIT_RUNS 20 /* at most, in each direction */

/* The most model steps that one call of cell_power_limits takes. */
#define CELL_LIMIT_MOST_STEPS (2 * CELL_LIMIT_RUNS * (3 * CELL_LIMIT_INTERVALS + 1) + 1)

/*
 * The model's voltages, SoC 0 to 1, and caps of CELL_CURRENT_MAX_A. Set the caps from the data
 * sheet: the limits leave out heating and lithium plating, and extrapolate to high currents.
 */
cell_bounds cell_default_bounds(void);

/*
 * The largest constant current, and the largest constant power, that the cell can hold from this
 * state for horizon_s seconds at the cell temperature temperature_c. A cell at or past a bound
 * gets zero in that direction. The state is not changed.
 *
 * With CELL_OUT_OF_RANGE the limits rest on the ends of the tables. With CELL_BAD_INPUT,
 * CELL_BAD_STATE or CELL_STATE_REPAIRED they are all zero; cell_step repairs the state.
 */
cell_status cell_power_limits(const cell_state *state, float temperature_c, float horizon_s,
                              const cell_bounds *bounds, cell_limits *limits);
