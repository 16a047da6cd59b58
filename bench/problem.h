/* A linear problem M y' = -A y + g(t), posed to any TS type in the form that suits it. All calls are
   collective. */
#ifndef LONGSTEP_BENCH_PROBLEM_H
#define LONGSTEP_BENCH_PROBLEM_H

#include "model/model.h"
#include <longstep/longstep.h>

/* Owns nothing. */
typedef struct {
  Mat A, M;               /* M is NULL for the identity */
  Mat approximate_A;      /* stands for A in the Jacobian, and has its pattern; NULL for A itself */
  ModelSourceForm source; /* g(t) */
  PetscBool hide_form;    /* do not declare the form of the source, so that a method has to sample it */
} Problem;

Problem problem_from_model(const Model *model);

/* How to solve it. */
typedef struct {
  TSType type;
  PetscReal tolerance; /* 0 for the default of the type */
  PetscReal step;      /* a fixed step; 0 leaves the steps to the type */
  const char *options; /* PETSc options for this solve alone, which win over all others; may be NULL */
  const char *prefix;  /* of the options that the TS reads; may be NULL */
} Method;

typedef struct {
  char type[64], description[256];
  PetscLogDouble seconds; /* from creating the TS to the last output */
  PetscInt steps;
  LongstepStatistics work; /* for PETSc's own types from its event log, and zero if logging is off */
} Cost;

/* Given states[0] at times[0], fills the other states. The times increase. Linear systems are solved by LU
   unless options say otherwise. A failed solve raises an error. The cost may be NULL. */
PetscErrorCode problem_solve(const Problem *problem, Method method, PetscInt count, const PetscReal times[],
                             Vec states[], Cost *cost);

/* Makes a KSP solve by LU with nested dissection; on several ranks, each factorises a copy. */
PetscErrorCode use_direct_solver(KSP ksp);

#endif
