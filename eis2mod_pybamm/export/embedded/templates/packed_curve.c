static float cell_packed_curve(const cell_packing *table, cell_place soc)
{
    float pair[2];

    cell_unpack(table, soc.below + 1u, 0u, pair);
    return table->least * cell_between(expf(pair[0]), expf(pair[1]), soc.share) - table->offset;
}
