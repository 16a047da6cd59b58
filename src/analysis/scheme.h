/* The method of a TS, apart from its problem, its monitors and its step control. Nothing is collective. */
#ifndef LONGSTEP_ANALYSIS_SCHEME_H
#define LONGSTEP_ANALYSIS_SCHEME_H

#include "analysis/analysis.h"

typedef struct {
  TSType type; /* that takes the same steps */
  LongstepTreatment treatment;
  PetscBool multistep;
  PetscBool foreign;    /* it is for another kind of equation */
  PetscOptions options; /* those of the method, without a prefix, and those of exact solves */
} Scheme;

PetscErrorCode scheme_create(TS ts, Scheme *scheme);
PetscErrorCode scheme_destroy(Scheme *scheme);

#endif
