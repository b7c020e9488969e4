/* The bilinear lookup of a cell's tables, in one pass. CasADi's general one makes five. */

/* The interval that holds the value, and the share of the way through it. */
static inline int locate(const double *grid, int size, double value, double *share) {
    int low = 0, high = size - 1;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (value < grid[middle]) high = middle;
        else low = middle;
    }
    *share = (value - grid[low]) / (grid[low + 1] - grid[low]);
    return low;
}

/* `grids` holds the SoCs and then the temperatures, which start at `firsts`. In `tables`, the
 * column runs fastest, and then the SoC. The point is within the grids. */
static inline void look_up_row(double *restrict row, const double *grids, const int *firsts,
                               const double *tables, const double *point, int columns) {
    double a, b;
    int socs = firsts[1], i = locate(grids, socs, point[0], &a);
    int j = locate(grids + socs, firsts[2] - socs, point[1], &b);
    const double *cold = tables + (j * socs + i) * columns, *warm = cold + socs * columns;
    for (int n = 0; n < columns; n++) {
        double low = cold[n] + b * (warm[n] - cold[n]);
        double high = cold[n + columns] + b * (warm[n + columns] - cold[n + columns]);
        row[n] = low + a * (high - low);
    }
}
