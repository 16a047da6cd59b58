/* Reference solutions that owe nothing to Longstep's solvers, and errors against them. All calls are
   collective. */
#ifndef LONGSTEP_BENCH_REFERENCE_H
#define LONGSTEP_BENCH_REFERENCE_H

#include "problem.h"

/* Like problem_solve(), for any stiffness and a source that is smooth between the times. Each interval is
   refined until its estimated error is below accuracy x the norm; about 1e-12 can be reached. */
PetscErrorCode reference_solve(const Problem *problem, PetscReal accuracy, PetscInt count,
                               const PetscReal times[], Vec states[]);

/* errors[i] = |states[i] - reference[i]| / the largest |reference[j]| with j <= i, in the 2-norm. */
PetscErrorCode reference_errors(PetscInt count, const Vec states[], const Vec reference[],
                                PetscReal errors[]);

/* The first field of a state at the middle node of the grid. */
PetscErrorCode centre_value(const Model *model, Vec state, PetscReal *value);

#endif
