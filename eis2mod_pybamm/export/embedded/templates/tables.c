/* ---- Reading a table: linear between the points of the grid, and held beyond them ---- */

#define CELL_ROWS ${rows}u /* along SoC */
#define CELL_COLUMNS ${columns}u /* along temperature */

typedef struct {
    unsigned below; /* The point of the grid at or below the value */
    float share;    /* How far the value is towards the next point, 0 to 1 */
} cell_place;

CELL_SMALL static cell_place cell_locate(const float *grid, unsigned count, float value)
{
    cell_place place = {0u, 0.0f};
    unsigned above = count - 1u;

    while (above - place.below > 1u) {
        const unsigned middle = (place.below + above) / 2u;
        if (value >= grid[middle]) {
            place.below = middle;
        } else {
            above = middle;
        }
    }
    if (value >= grid[above]) {
        place.share = 1.0f;
    } else if (value > grid[place.below]) {
        place.share = (value - grid[place.below]) / (grid[above] - grid[place.below]);
    }
    return place;
}

static float cell_between(float low, float high, float share)
{
    return low + share * (high - low);
}

/* A step of the FNV-1a hash, which takes whole numbers so that byte order does not matter. */
static uint32_t cell_sum(uint32_t sum, uint32_t number)
{
    return (sum ^ number) * UINT32_C(16777619);
}

/* volatile, here and below, or the compiler would sum the tables instead of the chip. */
CELL_SMALL static uint32_t cell_sum_floats(uint32_t sum, const volatile void *array, size_t count)
{
    const volatile float *const values = (const volatile float *)array;
    size_t n;

    for (n = 0u; n < count; n++) {
        union { float value; uint32_t bits; } number;
        number.value = values[n];
        sum = cell_sum(sum, number.bits);
    }
    return sum;
}
$readers
/* ---- The tables ---- */

$arrays

uint32_t cell_table_checksum(void)
{
    uint32_t sum = UINT32_C(2166136261);
$sums
    return sum;
}

static cell_place cell_at_soc(float soc)
{
    return $at_soc;
}

static cell_place cell_at_temperature(float temperature_c)
{
    return cell_locate(cell_temperature_grid, CELL_COLUMNS, temperature_c);
}
