/* ---- The SoC filter ---- */

/* The standard deviation of a first guess that may be anything. */
#define CELL_UNKNOWN_SOC_SD ($unknown_soc_sd)

/* What became of a sample. Of several faults, the first listed here is given. */
typedef enum {
    CELL_FILTER_OK = 0,
    /* dt_s is NaN, negative or absurd. The sample was left out. */
    CELL_FILTER_BAD_TIME,
    /* The current is NaN or wild. The last one is held for $hold_s s, and soc_sd grows. */
    CELL_FILTER_BAD_CURRENT,
    /* The temperature is NaN or wild. The charge was counted, at the last temperature. */
    CELL_FILTER_BAD_TEMPERATURE,
    /* The voltage is NaN or wild. The charge was counted. */
    CELL_FILTER_BAD_VOLTAGE,
    /* The last second's voltage fits neither the model nor its error, and was not believed. */
    CELL_FILTER_DISAGREES,
    /* After $patience_s s of that, a long blindness or corrupt memory, the SoC is sought afresh. */
    CELL_FILTER_RESTARTED,
    /* Nothing was done: a pointer is NULL, or the SoC or a setting is corrupt. Start again. */
    CELL_FILTER_BAD_STATE
} cell_filter_status;

typedef struct {
    float offset_sd_a;   /* The standard deviation of the current sensor's offset [A] */
    float voltage_sd_v;  /* The same of the voltage sensor's error [V] */
    float max_current_a; /* A larger reading is a fault [A] */
} cell_sensors;

/* Sums over the samples since the last correction, which comes about once a second. */
typedef struct {
    float elapsed_s; /* All of the time [s] */
    float sensed_s;  /* The time in which the sensor's offset acted [s] */
    float charge_ah; /* Taken out, less what was put in [Ah] */
    float moved_ah;  /* Taken out, plus what was put in [Ah] */
    float seen_s;    /* The time with a usable voltage, over which the next three run [s] */
    float miss_vs;   /* The measured voltage less the model's [V s] */
    float quick_vs;  /* The losses of R0 and the interfaces [V s] */
    float slow_vs;   /* The losses of diffusion and the lags [V s] */
} cell_window;

/* The filter's own, to be left alone. */
typedef struct {
    /*
     * The errors are those of the SoC, of the hysteresis, of the current's offset [A] and of the
     * count's gain, and then the model's at rest, in its quick losses, in its slow losses, and from
     * an unknown load before the start. The model's are in their own standard deviations.
     */
    float covariance[$errors][$errors];
    float error[$errors]; /* Their estimates. The first two go into the cell's state at once. */
    cell_window window;
    float recent_c_rate; /* The mean of the recent load [1/h] */
    float history_size;  /* The unknown load, as a multiple of the table's; 0 after a rest */
    float history_s;     /* The time since that load [s] */
    float blind_s;       /* The time for which the current has been lost [s] */
    float doubted_s;     /* The time for which the voltage has not been believed [s] */
    float current_a;     /* The last good current, corrected [A] */
    float temperature_c; /* The last good temperature [degC] */
    int32_t has_voltage; /* 0 until the first correction */
} cell_memory;

/* All that the filter keeps for one cell. It holds no pointer, so it can be copied and stored. */
typedef struct {
    cell_state state;     /* The cell as estimated, for the power limits. You may set its scales. */
    cell_sensors sensors; /* Set these with cell_filter_init. */
    cell_memory memory;
} cell_filter;

typedef struct {
    float soc;              /* 0 to 1 */
    float soc_sd;           /* One standard deviation of it */
    float voltage_v;        /* What the model predicted for this sample [V] */
    float current_offset_a; /* What the current sensor reads too much [A] */
} cell_estimate;

/*
 * Starts from a guess of the SoC, 0 to 1, with its standard deviation. is_rested is 1 if the cell
 * has relaxed, as after an hour without load, and else 0. With NULL for the sensors, they are
 * {$sensors}.
 */
cell_status cell_filter_init(cell_filter *filter, float soc, float soc_sd, int is_rested,
                             const cell_sensors *sensors);

/*
 * Takes the sample that ends an interval of dt_s seconds, in place of cell_step. Give NaN for a
 * reading that is lost. Give a current of exactly zero while the contactor is open, and for the
 * time that the controller slept: no offset is then counted. The estimate is written unless the
 * status is CELL_FILTER_BAD_TIME or CELL_FILTER_BAD_STATE.
 */
cell_filter_status cell_filter_update(cell_filter *filter, float current_a, float voltage_v,
                                      float temperature_c, float dt_s, cell_estimate *estimate);
