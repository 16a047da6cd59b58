/* The constructors of the PC types, and the checks that they share. */
#ifndef LONGSTEP_PC_PRECONDITIONER_H
#define LONGSTEP_PC_PRECONDITIONER_H

#include "compat.h"
#include <longstep/pc.h>
#include <petsc/private/pcimpl.h>
#include <petscdmda.h>

PetscErrorCode preconditioner_register_all(void);
PetscErrorCode PCCreate_Dissect(PC pc);
PetscErrorCode PCCreate_GridILU(PC pc);
PetscErrorCode PCCreate_Line(PC pc);
PetscErrorCode PCCreate_Skew(PC pc);

/* Raises an error unless the matrix is AIJ, with its rows and columns distributed alike. Collective. */
PetscErrorCode preconditioner_check_matrix(PC pc);

/* The DMDA of the PC, or else that of its matrix; NULL if there is none. */
PetscErrorCode preconditioner_find_grid(PC pc, DM *grid);

/* Whether PCDISSECT and PCGRIDILU can work with a matrix on this DMDA. Collective. */
PetscErrorCode grid_ilu_suits(DM grid, Mat A, PetscBool *answer);
PetscErrorCode dissect_suits(DM grid, Mat A, PetscBool *answer);

/* Ends a set-up. If any rank met a zero pivot the PC fails on all, and a KSP stops with
   KSP_DIVERGED_PC_FAILED. Collective. */
PetscErrorCode preconditioner_report_pivots(PC pc, PetscBool singular);

#endif
