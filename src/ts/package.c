/* Registers Longstep's types with PETSc. */
#include "pc/preconditioner.h"
#include "ts/method.h"
#include <longstep/longstep.h>

PetscErrorCode LongstepInitializePackage(void)
{
  PetscFunctionBegin;
  PetscCall(ledger_initialize());
  PetscCall(PCRegister(PCLINE, PCCreate_Line));
  PetscCall(PCRegister(PCSKEW, PCCreate_Skew));
  PetscCall(TSRegister(TSEBK, TSCreate_EBK));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this when it loads the library for -dll_append. */
LONGSTEP_EXTERN PetscErrorCode PetscDLLibraryRegister_longstep(void);

PetscErrorCode PetscDLLibraryRegister_longstep(void)
{
  return LongstepInitializePackage();
}
