/* What a cell's FMU keeps besides its variables. */

#include "lookup.h"

#undef exp
#undef pow
#undef asinh
#define exp(x) exp_or_zero(x)
#define pow(x, n) quick_pow(x, n)
#define asinh(x) quick_asinh(x)
#include "equations.h"
#undef exp
#undef pow
#undef asinh

#define CURRENT_HINT "Check its unit and n_parallel."

typedef struct {
    double stepped_with[N_GIVEN], stepped_response[N_RESPONSES];
    double start[N_STATES];
    double unseen[N_STATES]; /* how far the start has moved since the host's solver read it */
    double has_stepped, solver_has_read, solver_has_written;
} Memory;

typedef struct {
    bool has_decays; /* most hosts keep one step size */
    double decays[N_DECAYS], decays_dt;
    const double *arguments[WORK_ARG];
    double *results[WORK_RES];
    int integers[WORK_IW];
    double reals[WORK_W];
} Work;
