/* Some terms of a model, as an equation of their own. */
#include "model/model_private.h"

struct ModelPart {
  Model *model;
  SplitMatrix matrix;
  PetscReal time;
  Source *source;
};

PetscErrorCode model_part_create(Model *model, unsigned terms, PetscReal share, ModelPart **part)
{
  PetscFunctionBeginUser;
  PetscCall(PetscNew(part));
  **part = (ModelPart){.model = model, .matrix = {.form = terms}, .time = model->time};
  PetscCall(model_assemble(model, 1, &(*part)->matrix));
  PetscCall(model_create_source(model, &(*part)->matrix, share, &(*part)->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode model_part_destroy(ModelPart **part)
{
  PetscFunctionBeginUser;
  if (!*part) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(source_destroy(&(*part)->source));
  PetscCall(assembly_clear(&(*part)->matrix));
  PetscCall(PetscFree(*part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode model_part_operator(ModelPart *part, PetscReal t, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(model_set_time(part->model, t));
  if (part->model->varies && part->time != t) PetscCall(model_assemble(part->model, 1, &part->matrix));
  part->time = t;
  *A = part->matrix.free;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode model_part_force(ModelPart *part, PetscReal t, Vec state, Vec f)
{
  Mat A = NULL;

  PetscFunctionBeginUser;
  PetscCall(model_part_operator(part, t, &A));
  PetscCall(source_evaluate(part->source, t, PETSC_FALSE, f));
  PetscCall(VecScale(f, -1));
  PetscCall(MatMultAdd(A, state, f, f));
  PetscCall(VecScale(f, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
