/* Poses a model to a TS of any type, through the standard callbacks and Longstep's hints. */
#ifndef LONGSTEP_APP_EQUATION_H
#define LONGSTEP_APP_EQUATION_H

#include "model/model.h"
#include <longstep/ts.h>

/* Start from {0}. It must stay in place for as long as the TS is used. */
typedef struct {
  Model *model;
  Vec work;
  KSP mass_solver; /* for an explicit method */
  Mat jacobian;
  PetscReal shift; /* that the Jacobian holds, while its state is unchanged */
  PetscObjectState state;
  LongstepStatistics counts; /* of the callbacks and the linear solver */
} Equation;

/* The TS must have its type. Collective. */
PetscErrorCode equation_pose(Equation *equation, TS ts, Model *model, PetscReal tolerance);
PetscErrorCode equation_clear(Equation *equation);

#endif
