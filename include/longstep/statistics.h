#ifndef LONGSTEP_STATISTICS_H
#define LONGSTEP_STATISTICS_H

#include <petscsys.h>

/* The work that a solver has done. The same on every rank. */
typedef struct {
  PetscInt64 matvecs;        /* products with A, or with the shift-and-invert operator */
  PetscInt64 linear_solves;  /* KSP solves */
  PetscInt64 factorizations; /* set-ups of a factorisation or preconditioner */
  PetscInt64 restarts;       /* Krylov bases built after the first */
  PetscInt64 krylov_steps;   /* Arnoldi steps, one vector each */
  PetscInt64 reductions;     /* global reductions in orthogonalisation */
  PetscReal error_estimate;  /* largest estimated 2-norm error over the largest norm so far; -1 if unknown */
} LongstepStatistics;

#endif
