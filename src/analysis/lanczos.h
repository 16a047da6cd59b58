/* The ends of the spectrum of a symmetric pencil, F x = lambda W x. All calls are collective. */
#ifndef LONGSTEP_ANALYSIS_LANCZOS_H
#define LONGSTEP_ANALYSIS_LANCZOS_H

#include "analysis/analysis.h"

/* W and `between` are positive definite; NULL is the identity. */
typedef struct {
  Mat F, W;
  PetscBool squared; /* F^T between^-1 F takes the place of F, and only the upper end can be found */
  Mat between;
} Pencil;

/* The value lies inside the spectrum, and within `error` of an eigenvalue. It is NaN if W is not definite. */
typedef struct {
  PetscReal value, error;
  PetscBool converged;
} End;

/* Either end may be NULL. It uses the tolerance and the limit on products of the settings. */
PetscErrorCode lanczos_find_ends(Pencil pencil, LongstepAnalysisSettings settings, End *lower, End *upper);

#endif
