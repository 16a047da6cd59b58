/* The one adapter from the callbacks of a TS to M y' = f(t, y), and to A = -df/dy. Calls are collective. */
#ifndef LONGSTEP_PROBLEM_H
#define LONGSTEP_PROBLEM_H

#include "ts/hints.h"

typedef struct {
  TS ts;
  Hints *hints;
  Mat matrix; /* sign A, as last linearised; the program's own matrix where possible */
  PetscReal sign;
  Mat M;          /* NULL for the identity */
  PetscReal time; /* where a matrix without entries was linearised */
  Vec base;       /* f(time, 0), for such a matrix */
  Vec zero, work;
} Problem;

PetscErrorCode problem_create(TS ts, Problem *problem);
PetscErrorCode problem_destroy(Problem *problem);

/* f(t, y) = -F(t, y, 0), with F the whole residual, explicit part included. A NULL y is zero. */
PetscErrorCode problem_force(Problem *problem, PetscReal t, Vec y, Vec f);

/* Finds M and A for a problem M y' = -A y + g(t) on [start, end], keeping those at hand if they still fit.
   Raises PETSC_ERR_SUP if the callbacks are not linear, or if the matrices change in time. */
PetscErrorCode problem_require_linear(Problem *problem, PetscReal start, PetscReal end, Vec y);

/* The source g of such a problem. */
PetscErrorCode problem_source(Problem *problem, SourceForm *source);

#endif
