/* Longstep: time integrators for M y' = -A y + g(t) + R(t, y), as PETSc types. */
#ifndef LONGSTEP_H
#define LONGSTEP_H

#include <longstep/analysis.h>
#include <longstep/krylov.h>
#include <longstep/methods.h>
#include <longstep/pc.h>
#include <longstep/ts.h>

/* Registers every Longstep type with PETSc. Call it after PetscInitialize(); a second call does nothing.
   A program started with -dll_append liblongstep.so needs no call. Not collective. */
LONGSTEP_EXTERN PetscErrorCode LongstepInitializePackage(void);

#endif
