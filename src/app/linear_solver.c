#include "app/linear_solver.h"
#include <longstep/pc.h>

enum { LARGE_SYSTEM = 100000 }; /* of unknown structure, whose fill may be that of three dimensions */

PetscErrorCode linear_solver_choose(KSP ksp, const Model *model, PetscReal tolerance)
{
  const char *prefix;
  PetscMPIInt ranks;
  PetscBool given;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(
      KSPSetTolerances(ksp, fmax(1e-3 * tolerance, 1e-14), PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCall(PetscOptionsHasName(NULL, prefix, "-pc_type", &given));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ksp), &ranks));
  if (given || model_dimension(model) > 2 ||
      (model_is_system(model) && model_free_unknowns(model) > LARGE_SYSTEM) ||
      (!model_dimension(model) && ranks > 1 && !HAS_PARALLEL_LU))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, model_dimension(model) ? PCDISSECT : PCLU));
  PetscCall(PCFactorSetZeroPivot(pc, 1e-300)); /* the default is absolute, and so depends on the units */
  PetscFunctionReturn(PETSC_SUCCESS);
}
