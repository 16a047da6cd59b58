/* A norm in which the growth of exp(-t K), K = M^-1 A, is safely known: Gershgorin's discs bound its
   logarithmic norm (Botchev's 2018 lectures, 3.9). Calls are collective. */
#ifndef LONGSTEP_GAUGE_H
#define LONGSTEP_GAUGE_H

#include "krylov/space.h"

/* Start from {0}. */
typedef struct {
  LongstepNorm norm;
  PetscReal rate;         /* ||exp(-t K)|| <= exp(rate t); not negative, and infinite if nothing is known */
  PetscReal top;          /* a bound on the eigenvalues if K is self-adjoint; otherwise 0 */
  PetscReal lower, upper; /* bounds on ||x|| / ||x||_2 */
  PetscReal inverse_mass; /* a bound on ||M^-1 x|| / ||x||_2 */
  Vec weight;             /* a positive diagonal below M, or M if that is diagonal; NULL for the identity */
} Gauge;

/* A logarithmic norm that allows less than this growth over the whole span counts as none. */
#define GAUGE_NO_GROWTH 0.1

/* `mass_floor` is as in LongstepKrylovSetMassFloor(), or 0. `top` is looked for only if it is wanted. */
PetscErrorCode gauge_measure(const Space *space, PetscReal span, PetscReal mass_floor, PetscBool wants_top,
                             Gauge *gauge);
PetscErrorCode gauge_destroy(Gauge *gauge);

/* A bound on ||M^-1 b||. It overwrites b. */
PetscErrorCode gauge_dual_norm(const Gauge *gauge, Vec b, PetscReal *norm);

PetscErrorCode gauge_norm(const Gauge *gauge, const Space *space, Vec x, PetscReal *norm);

#endif
