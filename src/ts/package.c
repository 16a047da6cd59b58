/* Registers Longstep's types with PETSc. */
#include "ts/method.h"
#include <longstep/longstep.h>

PetscErrorCode LongstepInitializePackage(void)
{
  PetscFunctionBegin;
  PetscCall(ledger_initialize());
  PetscCall(TSRegister(TSEBK, TSCreate_EBK));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this when it loads the library for -dll_append. */
LONGSTEP_EXTERN PetscErrorCode PetscDLLibraryRegister_longstep(void);

PetscErrorCode PetscDLLibraryRegister_longstep(void)
{
  return LongstepInitializePackage();
}
