#include "$header"

#include <math.h>

/* False for NaN. */
static int cell_is_near(float value, float expected, float tolerance)
{
    return fabsf(value - expected) <= tolerance;
}

$parts
int cell_selftest(void)
{
    int failed;
$calls
    return 0;
}

#ifdef CELL_SELFTEST_MAIN
#include <stdio.h>

int main(void)
{
    const int failed = cell_selftest();
    if (failed) {
        printf("cell_selftest: check %d failed\n", failed);
    } else {
        printf("cell_selftest: passed\n");
    }
    return failed != 0;
}
#endif
