/*
 * A packed table holds whole-number levels: value = least exp(unit stride level) - offset.
 *
 * Each column is cut into blocks of rows. A block starts on a byte, and is a run of exponential
 * Golomb codes: the order of the later codes, the stride, the first row's level, and then for each
 * further row the change of the level's slope, with 0, 1, 2, 3, 4 standing for 0, -1, 1, -2, 2.
 * A lookup decodes two columns, and at most CELL_BLOCK_ROWS + 1 rows of each.
 */
#define CELL_BLOCK_ROWS ${block_rows}u
#define CELL_BLOCKS ((CELL_ROWS + CELL_BLOCK_ROWS - 1u) / CELL_BLOCK_ROWS) /* in a column */

typedef struct {
    const uint8_t *codes;
    const uint16_t *starts; /* Where each block starts in codes, and where the last one ends */
    float least;
    float offset;
    float unit;
} cell_packing;

typedef struct {
    const uint8_t *codes;
    uint32_t next; /* The bit to read, counted from the top bit of the first byte */
    uint32_t end;
} cell_bits;

/* n zeros, and then number + 2^order in its n + order + 1 binary digits. */
static uint32_t cell_decode(cell_bits *bits, uint32_t order)
{
    uint32_t next = bits->next, digits = order + 1u, number = 0u;

    for (; digits > 0u && next < bits->end; next++) {
        number = 2u * number + (((uint32_t)bits->codes[next / 8u] >> (7u - next % 8u)) & 1u);
        digits = number == 0u ? digits + 1u : digits - 1u;
    }
    bits->next = next;
    return number - (UINT32_C(1) << (order % 32u));
}

/* One row's value and that of the row below, both with the offset, if they share a block. */
static void cell_unpack(const cell_packing *table, unsigned row, unsigned column, float pair[2])
{
    const uint16_t *const start = &table->starts[column * CELL_BLOCKS + row / CELL_BLOCK_ROWS];
    cell_bits bits = {table->codes, UINT32_C(8) * start[0], UINT32_C(8) * start[1]};
    const uint32_t order = cell_decode(&bits, ${order_order}u);
    const float step = table->unit * (float)cell_decode(&bits, ${stride_order}u);
    uint32_t level = cell_decode(&bits, ${level_order}u);
    uint32_t slope = 0u; /* A negative one wraps around, as unsigned numbers do. */
    unsigned left;

    for (left = row % CELL_BLOCK_ROWS; left > 0u; left--) {
        const uint32_t code = cell_decode(&bits, order);
        slope += code % 2u == 0u ? code / 2u : ~(code / 2u);
        level += slope;
    }
    pair[0] = table->least * expf(step * (float)(level - slope));
    pair[1] = table->least * expf(step * (float)level);
}

static float cell_packed(const cell_packing *table, cell_place soc, cell_place temperature)
{
    float columns[2];
    unsigned n;

    for (n = 0u; n < 2u; n++) {
        float pair[2];
        cell_unpack(table, soc.below + 1u, temperature.below + n, pair);
        if ((soc.below + 1u) % CELL_BLOCK_ROWS == 0u) {
            float earlier[2]; /* The row below ends the block before. */
            cell_unpack(table, soc.below, temperature.below + n, earlier);
            pair[0] = earlier[1];
        }
        columns[n] = cell_between(pair[0], pair[1], soc.share);
    }
    return cell_between(columns[0], columns[1], temperature.share) - table->offset;
}

static uint32_t cell_sum_packed(uint32_t sum, const volatile cell_packing *table)
{
    const unsigned blocks = CELL_COLUMNS * CELL_BLOCKS;
    unsigned n;

    sum = cell_sum_floats(sum, &table->least, 1u);
    sum = cell_sum_floats(sum, &table->offset, 1u);
    sum = cell_sum_floats(sum, &table->unit, 1u);
    for (n = 0u; n <= blocks; n++) {
        sum = cell_sum(sum, table->starts[n]);
    }
    for (n = 0u; n < table->starts[blocks]; n++) {
        sum = cell_sum(sum, table->codes[n]);
    }
    return sum;
}
