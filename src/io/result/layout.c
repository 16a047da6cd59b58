#include "io/result/layout.h"

const char *const LAYOUT_AXIS_NAMES[MAX_AXES] = {"x", "y", "z"};

PetscErrorCode layout_of_model(const Model *model, Layout *layout)
{
  PetscInt *first = layout->first, *count = layout->count;

  PetscFunctionBeginUser;
  *layout = (Layout){
      .model = model, .dimension = (int)model_dimension(model), .field_count = model_field_count(model)};
  PetscCall(DMDAGetCorners(model_dm(model), first, first + 1, first + 2, count, count + 1, count + 2));
  for (int axis = 0; axis < MAX_AXES; axis++) {
    layout->size[axis] = axis < layout->dimension ? model_axis_size(model, axis) : 1;
    layout->nodes[axis] = axis < layout->dimension ? model_axis_nodes(model, axis) : NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
