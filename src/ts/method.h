/* What every Longstep TS type has in common. A type's data begins with a Method. */
#ifndef LONGSTEP_METHOD_H
#define LONGSTEP_METHOD_H

#include "krylov/engine.h"
#include "ts/problem.h"
#include <petsc/private/tsimpl.h>

typedef struct {
  Problem problem;
  LongstepKrylov krylov; /* NULL unless the type is exponential */
  Ledger *ledger;        /* the engine's, if there is one */
  Ledger own_ledger;
  Vec previous; /* the solution before the last step */
  char description[256], failure[384];
} Method;

/* Allocates `size` zeroed bytes as the data of the TS, and installs the rollback. */
PetscErrorCode method_create(TS ts, size_t size, PetscBool exponential);

/* The common parts of the operations of the same names. method_destroy() resets the TS and frees its data. */
PetscErrorCode method_set_from_options(TS ts);
PetscErrorCode method_setup(TS ts);
PetscErrorCode method_reset(TS ts);
PetscErrorCode method_destroy(TS ts);

/* If the ledger holds a failure, ends the solve at time t with a negative reason; or, if the TS wants one,
   with an error that gives the cause. */
PetscErrorCode method_report_failure(TS ts, PetscReal t);

/* The types, for package.c. */
PetscErrorCode TSCreate_EBK(TS ts);

#endif
