/* What the errors of a march's bases add up to. Only the bound is collective. */
#ifndef LONGSTEP_MARCH_ERRORS_H
#define LONGSTEP_MARCH_ERRORS_H

#include "krylov/march.h"

/* The tolerance that is left once growth is allowed for. */
PetscReal march_working_tolerance(const March *march);

/* The norm of M^-1 A times the interval, roughly, and at least 1. */
PetscReal march_stiffness(const March *march);

/* `least` is the error that rounding causes, once it has grown by the gain. */
void march_fail_by_rounding(March *march, PetscReal gain, PetscReal least);

/* The rest take a reading of the present basis. */

/* The start's peak by then; and how much more than the solution an error may have grown. */
PetscReal march_grown_peak(const March *march, Reading reading);
PetscReal march_amplification(const March *march, Reading reading);

/* Adds the errors of earlier bases. Fails if rounding alone breaks the tolerance. */
Reading march_accumulate(March *march, Reading reading);

/* Carries the start's bound there. */
PetscErrorCode march_carry_bound(March *march, Reading reading, PetscReal *bound);

#endif
