/* The inside of a LongstepKrylov, for the TS types that drive its march themselves. */
#ifndef LONGSTEP_ENGINE_H
#define LONGSTEP_ENGINE_H

#include "krylov/growth.h"
#include <petsc/private/petscimpl.h>

struct LongstepKrylovObject {
  PETSCHEADER(int);
  March march;
  GrowthRecord growth;
  PetscBool driven;    /* by a TS, which sets the tolerance */
  PetscReal sign;      /* the matrix is sign A */
  PetscReal direction; /* the sign of t in the last solve; 0 if there is none to evaluate */
};

/* Sets the matrices; `matrix` is sign A. */
PetscErrorCode engine_set_matrices(LongstepKrylov krylov, Mat matrix, PetscReal sign, Mat M);

/* Begins the march of LongstepKrylovPhi(). A driven one, which makes a single step, ignores growth. */
PetscErrorCode engine_begin_phi(LongstepKrylov krylov, PetscReal t, PetscInt count, const Vec v[]);

#endif
