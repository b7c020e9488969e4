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

/* How many of the top bits are zero, but at most 31. */
static uint32_t cell_leading_zeros(uint32_t word)
{
#if defined(__GNUC__) && __SIZEOF_INT__ == 4
    return (uint32_t)__builtin_clz(word | 1u);
#else
    uint32_t count = 0u;
    for (word |= 1u; word < UINT32_C(0x80000000); word *= 2u) {
        count++;
    }
    return count;
#endif
}

/* The next 25 bits or more, at the top of a word. Three spare bytes end the codes for this. */
static uint32_t cell_peek(const cell_bits *bits)
{
    const uint8_t *const at = &bits->codes[bits->next / 8u];
    return ((uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3])
        << bits->next % 8u;
}

/* n zeros, and then number + 2^order in its n + order + 1 binary digits. Zero past the end. */
static uint32_t cell_decode(cell_bits *bits, uint32_t order)
{
    uint32_t zeros, number;

    if (bits->next >= bits->end) {
        return 0u;
    }
    zeros = cell_leading_zeros(cell_peek(bits));
    bits->next += zeros;
    if (bits->next >= bits->end) {
        return 0u;
    }
    number = cell_peek(bits) >> (31u - zeros - order) % 32u;
    bits->next += zeros + order + 1u;
    return number - (UINT32_C(1) << order);
}

/* 0, 1, 2, 3, 4 stand for 0, -1, 1, -2, 2. Negative numbers wrap around, so nothing overflows. */
static uint32_t cell_signed(uint32_t code)
{
    return (code / 2u) ^ (0u - code % 2u);
}

/* Gives unit stride level for a row, in pair[1], and for the row below if its block has that. */
CELL_SMALL static void cell_unpack_block(const cell_packing *table, unsigned row, unsigned column,
                                         float pair[2])
{
    const uint16_t *const start = &table->starts[column * CELL_BLOCKS + row / CELL_BLOCK_ROWS];
    cell_bits bits = {table->codes, UINT32_C(8) * start[0], UINT32_C(8) * start[1]};
    uint32_t stride = 0u, level = 0u, slope = 0u, order = ${stride_order}u;
    uint32_t size = ${first_size}u; /* About twice the recent codes */
    unsigned n;

    for (n = 0u; n < row % CELL_BLOCK_ROWS + 2u; n++) {
        const uint32_t code = cell_decode(&bits, order);
        if (n == 0u) {
            stride = code;
            order = ${level_order}u;
            continue;
        }
        if (n == 1u) {
            level = cell_signed(code);
        } else {
            slope += cell_signed(code);
            level += slope;
            size = size / 2u + code;
        }
        order = 31u - cell_leading_zeros(size / 4u);
    }
    pair[0] = table->unit * (float)stride * (float)(int32_t)(level - slope);
    pair[1] = table->unit * (float)stride * (float)(int32_t)level;
}

/* The same for any row but the first, and the row below it. */
CELL_SMALL static void cell_unpack(const cell_packing *table, unsigned row, unsigned column,
                                   float pair[2])
{
    cell_unpack_block(table, row, column, pair);
    if (row % CELL_BLOCK_ROWS == 0u) {
        float earlier[2];
        cell_unpack_block(table, row - 1u, column, earlier);
        pair[0] = earlier[1];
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
    for (n = 0u; n < table->starts[blocks] + 3u; n++) {
        sum = cell_sum(sum, table->codes[n]);
    }
    return sum;
}
