CELL_SMALL static cell_place cell_locate_short(const int16_t *grid, unsigned count, float value)
{
    unsigned below = 0u;
    cell_place place;
    float ends[2];

    while (below + 2u < count && value >= (float)grid[below + 1u]) {
        below++;
    }
    ends[0] = (float)grid[below];
    ends[1] = (float)grid[below + 1u];
    place = cell_locate(ends, 2u, value);
    place.below = below;
    return place;
}

CELL_SMALL static uint32_t cell_sum_shorts(uint32_t sum, const volatile int16_t *values,
                                           unsigned count)
{
    for (; count > 0u; count--) {
        sum = cell_sum(sum, (uint32_t)*values++);
    }
    return sum;
}
