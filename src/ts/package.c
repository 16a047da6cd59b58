/* Registration of Longstep's types with PETSc. */
#include "compat.h"
#include <longstep/longstep.h>

PetscErrorCode LongstepInitializePackage(void)
{
  PetscFunctionBegin;
  PetscCall(TSInitializePackage());
  PetscFunctionReturn(PETSC_SUCCESS);
}
