/* Takes an integrator from its start to its end, and hands over the solution at each output time. */
#ifndef LONGSTEP_APP_TRAJECTORY_H
#define LONGSTEP_APP_TRAJECTORY_H

#include "app/integrator.h"
#include "app/progress.h"
#include "app/warnings.h"
#include "app/watch.h"

/* Start from {0}, with or without a result, and after a restart with the outputs that are done. */
typedef struct {
  Result *result; /* borrowed */
  const Session *session;
  Integrator *integrator;
  Progress progress;
  Watch watch;
  Warnings warnings; /* none, unless the caller has started them */
  PetscBool stopped; /* early, with a checkpoint */
  Vec values;        /* at all nodes, for the last output */
  PetscInt done;     /* outputs so far */
  PetscInt passed;   /* breakpoints so far */
  PetscReal stop;    /* the output or breakpoint that a stepping method is aimed at */
  PetscReal error;   /* of the last output, against the exact solution; NaN without one */
  double solve_seconds, output_seconds;
  char failure[512]; /* empty if the end was reached */
} Trajectory;

/* A failed solve is not an error: it leaves its cause in the trajectory. Collective. */
PetscErrorCode trajectory_follow(const Session *session, Integrator *integrator, Trajectory *trajectory);
PetscErrorCode trajectory_clear(Trajectory *trajectory);

#endif
