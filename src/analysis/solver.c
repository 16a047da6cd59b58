/* The linear solver inside an analysis: a Krylov method with incomplete factors of each rank's block. */
#include "analysis/analysis.h"

/* Incomplete factors need an entry at each place of the diagonal. */
static PetscErrorCode can_factor(Mat W, PetscBool *answer)
{
  PetscReal least;
  Vec diagonal;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)W, answer, MATSEQAIJ, MATMPIAIJ, ""));
  if (!*answer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(W, NULL, &diagonal));
  PetscCall(MatGetDiagonal(W, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecDestroy(&diagonal));
  *answer = (PetscBool)(least > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode analysis_create_solver(Mat W, PetscBool symmetric, KSP *ksp)
{
  PetscBool factors;
  KSP *blocks;
  PC pc;

  PetscFunctionBegin;
  *ksp = NULL;
  if (!W) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(can_factor(W, &factors));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)W), ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, "analysis_"));
  PetscCall(KSPSetOperators(*ksp, W, W));
  PetscCall(KSPSetType(*ksp, symmetric ? KSPCG : KSPGMRES));
  PetscCall(KSPSetTolerances(*ksp, 1e-12, 0, 1e30, 5000));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, factors ? PCBJACOBI : PCNONE));
  if (!factors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetUp(*ksp));
  PetscCall(PCBJacobiGetSubKSP(pc, NULL, NULL, &blocks));
  PetscCall(KSPGetPC(blocks[0], &pc));
  PetscCall(PCSetType(pc, symmetric ? PCICC : PCILU));
  PetscCall(PCFactorSetZeroPivot(pc, symmetric ? 1e-14 : 1e-300)); /* relative for ICC, absolute for ILU */
  PetscFunctionReturn(PETSC_SUCCESS);
}
