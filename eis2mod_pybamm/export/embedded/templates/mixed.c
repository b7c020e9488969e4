/* A table that is a sum of curves along the SoC, each with a share that the temperature sets. */
CELL_SMALL static float cell_mixed(const float *curves, const float *shares, unsigned count,
                                   cell_place soc, cell_place temperature)
{
    const float *const curve = &curves[soc.below * count];
    const float *const share = &shares[temperature.below * count];
    float sum = 0.0f;
    unsigned n;

    for (n = 0u; n < count; n++) {
        sum += cell_between(curve[n], curve[n + count], soc.share)
            * cell_between(share[n], share[n + count], temperature.share);
    }
    return sum;
}
