#include "pc/preconditioner.h"

PetscErrorCode preconditioner_check_matrix(PC pc)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  PetscBool aij, congruent;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)pc->pmat, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCheck(aij, comm, PETSC_ERR_SUP, "PC %s needs an AIJ matrix, not %s", ((PetscObject)pc)->type_name,
             ((PetscObject)pc->pmat)->type_name);
  PetscCall(MatHasCongruentLayouts(pc->pmat, &congruent));
  PetscCheck(congruent, comm, PETSC_ERR_ARG_SIZ,
             "PC %s needs a square matrix whose rows and columns are distributed alike",
             ((PetscObject)pc)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode preconditioner_report_pivots(PC pc, PetscBool singular)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  int failed = singular;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, comm));
  PetscCall(PCSetFailedReason(pc, failed ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR));
  PetscCheck(!failed || !pc->erroriffailure, comm, PETSC_ERR_MAT_LU_ZRPVT,
             "PC %s met a pivot that is zero or not finite", ((PetscObject)pc)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode preconditioner_find_grid(PC pc, DM *grid)
{
  PetscBool structured;

  PetscFunctionBegin;
  PetscCall(PCGetDM(pc, grid));
  PetscCall(PetscObjectTypeCompare((PetscObject)*grid, DMDA, &structured));
  if (!structured) PetscCall(MatGetDM(pc->pmat, grid));
  PetscCall(PetscObjectTypeCompare((PetscObject)*grid, DMDA, &structured));
  if (!structured) *grid = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode preconditioner_register_all(void)
{
  PetscFunctionBegin;
  PetscCall(PCRegister(PCDISSECT, PCCreate_Dissect));
  PetscCall(PCRegister(PCGRIDILU, PCCreate_GridILU));
  PetscCall(PCRegister(PCLINE, PCCreate_Line));
  PetscCall(PCRegister(PCSKEW, PCCreate_Skew));
  PetscFunctionReturn(PETSC_SUCCESS);
}
