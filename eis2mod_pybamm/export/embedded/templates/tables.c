/* ---- Reading a table: linear between the points of the grid, and held beyond them ---- */

#define CELL_COUNT(array) ((unsigned)(sizeof(array) / sizeof(array)[0]))
#define CELL_PLACE(grid, value) cell_locate(grid, CELL_COUNT(grid), value)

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

/* The table holds its rows one after the other. */
CELL_SMALL static float cell_surface(const float *table, unsigned columns, cell_place row,
                                     cell_place column)
{
    const float *const low = &table[row.below * columns + column.below];
    return cell_between(cell_between(low[0], low[columns], row.share),
                        cell_between(low[1], low[columns + 1u], row.share), column.share);
}

/*
 * The FNV-1a hash, of whole numbers so that byte order does not matter. Without volatile, the
 * compiler would sum the tables instead of the chip.
 */
CELL_SMALL static uint32_t cell_sum_floats(uint32_t sum, const volatile float *values,
                                           unsigned count)
{
    unsigned n;

    for (n = 0u; n < count; n++) {
        union { float value; uint32_t bits; } number;
        number.value = values[n];
        sum = (sum ^ number.bits) * UINT32_C(16777619);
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
