/* What a program has told a TS through the TSLongstepSet functions. The hints outlive a change of type. */
#ifndef LONGSTEP_HINTS_H
#define LONGSTEP_HINTS_H

#include "krylov/sampler.h"
#include <longstep/ts.h>

typedef struct {
  Mat A, M; /* A is NULL if the callbacks must be asked */
  PetscBool has_source;
  SourceForm source;
  Times breakpoints, outputs;
  PetscInt version; /* rises with every change */
} Hints;

/* The TS owns the hints, which are made empty at the first call. */
PetscErrorCode hints_get(TS ts, Hints **hints);

#endif
