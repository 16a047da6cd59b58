/* The sections that state the problem: `grid`, `discretization`, `mass` and `fields`. */
#include "io/case/sections.h"
#include <string.h>

static const char *const axis_names[] = {"x", "y", "z", NULL};
static const char *const face_names[] = {"x_min", "x_max", "y_min", "y_max", "z_min", "z_max"};

static PetscErrorCode read_stretch(const Tree *node, AxisDescription *axis)
{
  const char *const *words = NAMES("none", "walls");
  int choice = STRETCH_NONE;
  PetscFunctionBeginUser;
  PetscCall(values_formula(node, &axis->map));
  if (axis->map.text && !input_nearest_name(axis->map.text, words))
    choice = STRETCH_MAP;
  else
    PetscCall(values_choice(node, words, &choice));
  axis->stretch = (Stretch)choice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode read_axis(const Tree *node, const Parameters *parameters, AxisDescription *axis)
{
  PetscFunctionBeginUser;
  PetscCall(values_check_keys(node, NAMES("from", "to", "cells", "stretch")));
  PetscCall(values_require(node, NAMES("from", "to", "cells")));
  axis->place = node->place;
  FOR_EACH_CHILD (entry, node)
    if (!entry->place.line) axis->place = entry->place; /* an override is the likelier cause of a bad axis */
  PetscCall(values_number(tree_find(node, "from"), parameters, &axis->from));
  PetscCall(values_number(tree_find(node, "to"), parameters, &axis->to));
  PetscCall(values_count(tree_find(node, "cells"), parameters, &axis->cells));
  PetscCall(read_stretch(tree_find(node, "stretch"), axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode read_grid(const Tree *grid, ModelDescription *model)
{
  PetscFunctionBeginUser;
  PetscCall(values_check_keys(grid, axis_names));
  PetscCall(values_require(grid, NAMES("x")));
  for (int a = 0; a < MAX_AXES; a++) {
    const Tree *axis = tree_find(grid, axis_names[a]);
    if (tree_is_null(axis)) continue;
    input_check(model->dimension == a, axis->place, "a grid with a z axis needs a y axis");
    PetscCall(read_axis(axis, &model->parameters, &model->axes[model->dimension++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A list with a formula per axis or, where `may_share`, one formula for all of them. */
static PetscErrorCode read_per_axis(const Tree *node, PetscInt dimension, PetscBool may_share,
                                    Formula formulas[])
{
  PetscFunctionBeginUser;
  if (tree_is_null(node)) PetscFunctionReturn(PETSC_SUCCESS);
  if (node->kind == TREE_SCALAR && (may_share || dimension == 1)) {
    for (PetscInt a = 0; a < dimension; a++) PetscCall(values_formula(node, &formulas[a]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  input_check(node->kind == TREE_LIST && tree_count(node) == dimension, node->place,
              "%s must be a list with one value per axis, and the grid has %" PetscInt_FMT, node->key,
              dimension);
  FOR_EACH_CHILD (item, node) PetscCall(values_formula(item, formulas++));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode read_boundary(const Tree *field, PetscInt dimension, BoundaryDescription faces[])
{
  const Tree *boundary = tree_find(field, "boundary");
  const char *valid[MAX_FACES + 2] = {"default"};
  PetscFunctionBeginUser;
  for (PetscInt face = 0; face < 2 * dimension; face++) valid[face + 1] = face_names[face];
  PetscCall(values_check_keys(boundary, valid));
  FOR_EACH_CHILD (condition, boundary) {
    PetscCall(values_check_keys(condition, NAMES("value")));
    PetscCall(values_require(condition, NAMES("value")));
  }
  for (PetscInt face = 0; face < 2 * dimension; face++) {
    const Tree *condition = tree_find(boundary, face_names[face]);
    if (!condition) condition = tree_find(boundary, "default");
    input_check(condition, (boundary ? boundary : field)->place,
                "field '%s' has no boundary condition on %s, and no default", field->key, face_names[face]);
    PetscCall(values_formula(tree_find(condition, "value"), &faces[face].value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode read_field(const Tree *node, PetscInt dimension, FieldDescription *field)
{
  PetscFunctionBeginUser;
  field->name = node->key;
  field->place = node->place;
  input_check(*field->name && *field->name != '.' && !strpbrk(field->name, "/:"), node->place,
              "'%s' cannot name a field: it must not be empty, start with '.', or hold '/' or ':'",
              field->name);
  PetscCall(values_check_keys(
      node, NAMES("diffusion", "velocity", "decay", "source", "initial", "exact", "boundary")));
  PetscCall(read_per_axis(tree_find(node, "diffusion"), dimension, PETSC_TRUE, field->diffusion));
  PetscCall(read_per_axis(tree_find(node, "velocity"), dimension, PETSC_FALSE, field->velocity));
  PetscCall(values_formula(tree_find(node, "decay"), &field->decay));
  PetscCall(values_formula(tree_find(node, "source"), &field->source));
  PetscCall(values_formula(tree_find(node, "initial"), &field->initial));
  PetscCall(values_formula(tree_find(node, "exact"), &field->exact));
  PetscCall(read_boundary(node, dimension, field->boundary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode sections_read_problem(const Tree *root, Case *input)
{
  ModelDescription *model = &input->model;
  const Tree *fields = tree_find(root, "fields");
  int discretization = DISCRETIZATION_SUPG, mass = MASS_CONSISTENT;
  PetscFunctionBeginUser;
  PetscCall(values_require(root, NAMES("grid", "fields")));
  PetscCall(read_grid(tree_find(root, "grid"), model));
  PetscCall(values_choice(tree_find(root, "discretization"), NAMES("supg"), &discretization));
  PetscCall(
      values_choice(tree_find(root, "mass"), NAMES("consistent", "galerkin", "lumped", "identity"), &mass));
  model->discretization = (Discretization)discretization;
  model->mass = (MassKind)mass;

  PetscCall(values_check_keys(fields, NULL));
  input_check(fields->first, fields->place, "a case needs at least one field");
  model->fields = arena_allocate(&input->arena, (size_t)tree_count(fields), sizeof *model->fields);
  FOR_EACH_CHILD (field, fields)
    PetscCall(read_field(field, model->dimension, &model->fields[model->field_count++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
