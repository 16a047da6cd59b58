/* The TS that a case and the options ask for. Calls are collective. */
#ifndef LONGSTEP_APP_INTEGRATOR_H
#define LONGSTEP_APP_INTEGRATOR_H

#include "app/equation.h"
#include "app/session.h"

/* Start from {0}, and do not move it. */
typedef struct {
  TS ts;
  const char *reason; /* why the method was chosen; NULL if the user named it */
  Equation equation;
  Vec state;
  PetscReal tolerance;
  PetscReal fixed_step;   /* 0 if the method chooses its steps */
  PetscBool interpolates; /* keeps the tolerance between its steps, and so need not stop at an output */
  PetscInt earlier_steps; /* before a restart */
  PetscInt time_count;
  PetscReal *times; /* the outputs, from the start to the end */
  PetscInt break_count;
  PetscReal *breaks; /* where the data jump or have a kink */
} Integrator;

/* Raises an input error for an unknown method, or one that cannot fit in memory. It needs no model. */
PetscErrorCode integrator_check_method(const Session *session);

/* Sets up the TS, at the initial state of the session's model. */
PetscErrorCode integrator_create(const Session *session, Integrator *integrator);
PetscErrorCode integrator_destroy(Integrator *integrator);

/* The work so far. Not collective. */
PetscErrorCode integrator_statistics(const Integrator *integrator, LongstepStatistics *statistics);

#endif
