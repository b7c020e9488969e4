#ifndef CELL_H_INCLUDED
#define CELL_H_INCLUDED

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

$parts
/*
 * In cell_selftest.c: compares this build with numbers from Python. Returns 0 if all agree. Else
 * the hundreds name the part that failed, and the rest names the check within it.
 */
int cell_selftest(void);

#ifdef __cplusplus
}
#endif

#endif
