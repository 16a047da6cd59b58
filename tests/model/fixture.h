/* Models from case text, for tests. */
#ifndef LONGSTEP_TESTS_MODEL_FIXTURE_H
#define LONGSTEP_TESTS_MODEL_FIXTURE_H

#include "harness.h"
#include "io/case/case.h"
#include "model/model.h"

/* The double-glazing case, with the parameters nu, rate and n (cells per axis, 64). */
extern const char double_glazing[];

typedef struct {
  Case *input;
  Model *model;
} Fixture;

/* A NULL-terminated list of overrides. */
#define WITH(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The text is named case.yaml in messages; the overrides may be NULL. A failure leaves nothing to destroy. */
PetscErrorCode fixture_try(MPI_Comm comm, const char *text, const char *const overrides[], Fixture *fixture);
Fixture fixture_create(const char *text, const char *const overrides[]);
void fixture_destroy(Fixture *fixture);

/* A new zero vector on the model's grid. */
Vec fixture_vector(Fixture fixture);

/* The largest entry of a - b. */
PetscReal largest_difference(Vec a, Vec b);

#endif
