/*
 * A packed table holds logarithms as whole-number levels:
 *
 *     value = least exp(unit stride level + keys) - offset
 *
 * Every CELL_KEY_SPACING-th column, and the last, is a key, for which keys is zero. In the other
 * columns, keys is the straight line between the logarithms of the key columns on either side.
 *
 * Each column is cut into blocks of rows. A block starts on a byte, and is a run of exponential
 * Golomb codes: its stride, its first row's level, and then for each further row the change of the
 * level's slope. Zeros at its end are left out. A lookup decodes at most four columns, and at most
 * CELL_BLOCK_ROWS + 1 rows of each.
 */
#define CELL_KEY_SPACING ${key_spacing}u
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

/* n zeros, and then number + 2^order in its n + order + 1 binary digits. Zero past the end. */
CELL_SMALL static uint32_t cell_decode(cell_bits *bits, uint32_t order)
{
    uint32_t next = bits->next, digits = order + 1u, number = 0u;

    for (; digits > 0u; next++) {
        if (next >= bits->end) {
            bits->next = next;
            return 0u;
        }
        number = 2u * number + (((uint32_t)bits->codes[next / 8u] >> (7u - next % 8u)) & 1u);
        digits = number == 0u ? digits + 1u : digits - 1u;
    }
    bits->next = next;
    return number - (UINT32_C(1) << order);
}

/* 0, 1, 2, 3, 4 stand for 0, -1, 1, -2, 2. Negative numbers wrap around, so nothing overflows. */
static uint32_t cell_signed(uint32_t code)
{
    return code % 2u == 0u ? code / 2u : ~(code / 2u);
}

/* Gives unit stride level for a row, in pair[1], and for the row below it, in pair[0]. */
CELL_SMALL static void cell_unpack(const cell_packing *table, unsigned row, unsigned column,
                                   float pair[2])
{
    const uint16_t *start = &table->starts[column * CELL_BLOCKS + (row - 1u) / CELL_BLOCK_ROWS];
    unsigned at = (row - 1u) / CELL_BLOCK_ROWS * CELL_BLOCK_ROWS;
    uint32_t level = 0u, slope = 0u, size = 0u; /* size is about twice the recent codes */
    cell_bits bits = {table->codes, 0u, 0u};
    float step = 0.0f;

    for (; at <= row; at++) {
        if (at % CELL_BLOCK_ROWS == 0u) {
            bits.next = UINT32_C(8) * start[0];
            bits.end = UINT32_C(8) * start[1];
            start++;
            step = table->unit * (float)cell_decode(&bits, ${stride_order}u);
            level = cell_signed(cell_decode(&bits, ${level_order}u));
            slope = 0u;
            size = ${first_size}u;
        } else {
            uint32_t order = 0u, code;
            while ((size / 8u) >> order != 0u) {
                order++;
            }
            code = cell_decode(&bits, order);
            size = size / 2u + code;
            slope += cell_signed(code);
            level += slope;
        }
        if (at + 1u >= row) {
            pair[at + 1u - row] = step * (float)(int32_t)level;
        }
    }
}

CELL_SMALL static uint32_t cell_sum_packed(uint32_t sum, const volatile cell_packing *table,
                                           unsigned blocks)
{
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
