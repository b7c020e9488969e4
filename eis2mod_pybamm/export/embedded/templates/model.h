#define CELL_CAPACITY_AH ($capacity_ah)
#define CELL_VOLTAGE_MIN_V ($voltage_min_v)
#define CELL_VOLTAGE_MAX_V ($voltage_max_v)

/* The ends of the tables. Beyond them, the values at the ends are held. */
#define CELL_SOC_MIN ($soc_min)
#define CELL_SOC_MAX ($soc_max)
#define CELL_TABLE_MIN_C ($table_min_c)
#define CELL_TABLE_MAX_C ($table_max_c)

/* How far thinning the tables was allowed to move the voltage. */
#define CELL_TOLERANCE_V ($tolerance_v)

/* Inputs beyond these are taken for faults. */
#define CELL_CURRENT_MAX_A (100.0f * CELL_CAPACITY_AH)
#define CELL_TEMPERATURE_MIN_C ($temperature_min_c)
#define CELL_TEMPERATURE_MAX_C ($temperature_max_c)
#define CELL_DT_MAX_S (2592000.0f) /* 30 days */

typedef enum {
    CELL_OK = 0,
    /* Nothing was changed: a pointer is NULL, or a number is NaN, infinite or absurd. */
    CELL_BAD_INPUT,
    /* Nothing was changed: the state's SoC or one of its scales is corrupt. Call cell_init. */
    CELL_BAD_STATE,
    /* Done, after a corrupt part of the state that settles by itself was set to zero. */
    CELL_STATE_REPAIRED,
    /* Done, but the SoC or the temperature is beyond the tables, or no cell has this voltage. */
    CELL_OUT_OF_RANGE
} cell_status;

typedef struct {
$fields
} cell_variables;

/* All that one cell remembers. It holds no pointer, so it can be copied and stored. */
typedef struct {
    cell_variables now;
    cell_variables carry;   /* What float has rounded away from each of them */
    float capacity_scale;   /* A factor on the capacity, 0.01 to 100, such as 0.9 when aged */
    float resistance_scale; /* A factor on every resistance and lag, 0.01 to 100 */
} cell_state;

typedef struct {
    float voltage_v;     /* At the terminals [V] */
    float ocv_v;         /* Open-circuit voltage, without hysteresis [V] */
    float r0_ohm;        /* Series resistance [Ohm] */
    float quick_loss_v;  /* Lost in R0 and at the interfaces, positive on discharge [V] */
    float hysteresis_v;  /* Half the gap between the charge and discharge OCV [V] */
} cell_outputs;

/* A cell at rest, with both scales 1. soc is 0 to 1, and hysteresis -1 to 1 (0 if unknown). */
cell_status cell_init(cell_state *state, float soc, float hysteresis);

/*
 * Advances the state over the dt_s seconds that have just passed, in which current_a flowed
 * (positive on discharge) at the cell temperature temperature_c. The outputs are those at the end
 * of that time. dt_s may differ from call to call, and may be zero.
 *
 * A refused sample changes neither the state nor the outputs, so its time has not been counted.
 * After a refused or dropped sample, give the whole time since the last one that was taken. If
 * only the temperature is missing, give the last good one, so that the charge is still counted.
 */
cell_status cell_step(cell_state *state, float current_a, float temperature_c, float dt_s,
                      cell_outputs *outputs);

/* A hash of the model's tables as they are in memory now, which cell_selftest checks. */
uint32_t cell_table_checksum(void);
