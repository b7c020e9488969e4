CELL_SMALL static float cell_packed_surface(const cell_packing *table, cell_place soc,
                                            cell_place temperature)
{
    const unsigned left = temperature.below / CELL_KEY_SPACING * CELL_KEY_SPACING;
    const unsigned right =
        left + CELL_KEY_SPACING < CELL_COLUMNS ? left + CELL_KEY_SPACING : CELL_COLUMNS - 1u;
    float on_left[2], on_right[2], columns[2];
    unsigned n, k;

    cell_unpack(table, soc.below + 1u, left, on_left);
    cell_unpack(table, soc.below + 1u, right, on_right);
    for (n = 0u; n < 2u; n++) {
        const unsigned column = temperature.below + n;
        const float across = (float)(column - left) / (float)(right - left);
        float pair[2] = {0.0f, 0.0f};
        if (column != left && column != right) {
            cell_unpack(table, soc.below + 1u, column, pair);
        }
        for (k = 0u; k < 2u; k++) {
            pair[k] = table->least * expf(pair[k] + cell_between(on_left[k], on_right[k], across));
        }
        columns[n] = cell_between(pair[0], pair[1], soc.share);
    }
    return cell_between(columns[0], columns[1], temperature.share) - table->offset;
}
