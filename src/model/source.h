/* The vector g(t), as separable terms p_k(t) b_k and a rest. What returns an error code is collective. */
#ifndef LONGSTEP_MODEL_SOURCE_H
#define LONGSTEP_MODEL_SOURCE_H

#include "model/grid.h"
#include "model/model.h"

/* A contribution to g: sign * matrix * (the values or rates of an expression at the nodes of a patch). */
typedef struct {
  Patch patch;
  ExpressionEvaluator *evaluate;
  PetscReal sign;
  Mat matrix;
} Contribution;

typedef struct Source Source;

/* The grid must outlive the source. The matrices are referenced only if they are needed later. Destroy the
   source even after a failure. */
PetscErrorCode source_create(const Grid *grid, PetscInt count, const Contribution contributions[],
                             Source **result);
PetscErrorCode source_destroy(Source **source);

PetscErrorCode source_evaluate(Source *source, PetscReal t, Vec g);
ModelSourceForm source_form(Source *source);

#endif
