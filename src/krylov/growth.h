/* How much the errors of a march can grow. */
#ifndef LONGSTEP_GROWTH_H
#define LONGSTEP_GROWTH_H

#include "krylov/march.h"

/* What the growth and the gauge of a march were found for. Start from {0}. */
typedef struct {
  PetscObjectState state;
  PetscReal sign, span;
} GrowthRecord;

/* Sets the growth and the gauge for an interval, unless those at hand hold for it. The march must have its
   matrices and targets, and loses its forcing. A singular M is a failure. Collective. */
PetscErrorCode growth_prepare(March *march, PetscReal origin, PetscReal horizon, GrowthRecord *record);

#endif
