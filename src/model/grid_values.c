/* Values at the nodes of a grid and of its faces. */
#include "model/grid.h"

Box grid_owned_face(const Grid *grid, int face)
{
  const int a = face / 2;
  const PetscInt index = face % 2 ? grid->size[a] - 1 : 0;
  Box box = grid->owned;

  box.first[a] = PetscMax(box.first[a], index);
  box.end[a] = PetscMin(box.end[a], index + 1);
  return box;
}

/* Half of each cell beside the node. */
static PetscReal owned_length(const Grid *grid, int axis, PetscInt node)
{
  PetscReal length = 0;
  for (int side = 0; side < 2; side++) {
    const PetscInt cell = grid_cell_beside(grid, axis, node, side);
    if (cell >= 0) length += (grid->nodes[axis][cell + 1] - grid->nodes[axis][cell]) / 2;
  }
  return length;
}

/* Elements integrate over the face by the trapezoidal rule. Differences divide that by the node's volume. */
PetscReal grid_face_weight(const Grid *grid, int face, const PetscInt node[MAX_AXES])
{
  PetscReal area = 1;

  if (!grid->elements) return 1 / owned_length(grid, face / 2, node[face / 2]);
  for (int a = 0; a < PetscMin(grid->dimension, MAX_AXES); a++)
    if (a != face / 2) area *= owned_length(grid, a, node[a]);
  return area;
}

PetscErrorCode grid_set_fixed(const Grid *grid, PetscScalar value, Vec vector)
{
  PetscScalar *entries = NULL;

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(vector, &entries));
  for (int face = 0; face < 2 * grid->dimension; face++)
    for (PetscInt field = 0; field < grid->field_count; field++) {
      const Box box = grid_owned_face(grid, face);
      if (!(grid->dirichlet_faces[field] & 1U << face)) continue;
      FOR_EACH_INDEX (node, box) entries[box_offset(&grid->owned, node) * grid->field_count + field] = value;
    }
  PetscCall(VecRestoreArray(vector, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode grid_sample(const Grid *grid, PetscInt count, const Patch patches[],
                           ExpressionEvaluator *evaluate, PetscReal t, Vec values)
{
  PetscScalar *entries = NULL;
  InputFault fault = {0};

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(values, &entries));
  for (PetscInt p = 0; p < count; p++) {
    const Patch patch = patches[p];
    const int flux = patch.region >= REGION_FLUX, face = patch.region % MAX_FACES;
    const Box box = face < 0 ? grid->owned : grid_owned_face(grid, face);
    FOR_EACH_INDEX (node, box) {
      if (patch.region != REGION_ALL &&
          grid_region(grid, patch.field, node) != (flux ? REGION_FREE : patch.region))
        continue;
      const double point[VARIABLE_COUNT] = {grid->nodes[0][node[0]], grid->nodes[1][node[1]],
                                            grid->nodes[2][node[2]], t};
      entries[box_offset(&grid->owned, node) * grid->field_count + patch.field] =
          (flux ? grid_face_weight(grid, face, node) : 1) * evaluate(patch.expression, point, &fault);
    }
  }
  PetscCall(VecRestoreArray(values, &entries));
  PetscCall(input_fault_raise(grid->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
