CELL_SMALL static float cell_curve(const float *values, cell_place at)
{
    return cell_between(values[at.below], values[at.below + 1u], at.share);
}
