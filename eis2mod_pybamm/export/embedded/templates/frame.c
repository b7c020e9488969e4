#include "$header"

#include <math.h>
#include <stddef.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Compile this file without -ffast-math, -Ofast and -ffinite-math-only: it must see NaN."
#endif

/* These keep functions from being inlined or unrolled, which would double the code at -O2. */
#if defined(__GNUC__) || defined(__clang__)
#define CELL_SMALL __attribute__((noinline))
#else
#define CELL_SMALL
#endif
#if defined(__clang__)
#pragma clang attribute push(__attribute__((minsize)), apply_to = function)
#endif

$parts
#if defined(__clang__)
#pragma clang attribute pop
#endif
