/* A safe bound on the error of one basis. */
#ifndef LONGSTEP_BOUND_H
#define LONGSTEP_BOUND_H

#include "krylov/cycle.h"
#include "krylov/gauge.h"

/* The error that the basis has added by the time of one of its readings: absolute, in the gauge's norm, and
   for exact arithmetic. The cursor must be moved again before it is used. Collective. */
PetscErrorCode bound_of_cycle(Cycle *cycle, const Gauge *gauge, Reading reading, PetscReal *bound);

#endif
