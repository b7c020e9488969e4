static float cell_surface(const float table[][CELL_COLUMNS], cell_place soc, cell_place temperature)
{
    const float *const low = &table[soc.below][temperature.below];
    const float *const high = &table[soc.below + 1u][temperature.below];
    return cell_between(cell_between(low[0], high[0], soc.share),
                        cell_between(low[1], high[1], soc.share), temperature.share);
}
