/* Puts a model together from its grid, matrices and source. With f the source at the nodes, W the weighted
   mass matrix, b the Dirichlet data, and A_b and M_b the Dirichlet columns,

       g = W f - A_b b - M_b b'. */
#include "model/model.h"
#include "model/assembly.h"
#include "model/source.h"

static CellKernel *const kernels[] = {[DISCRETIZATION_SUPG] = supg_kernel};
static const unsigned mass_forms[] = {[MASS_CONSISTENT] = TERM_WEIGHTED_MASS,
                                      [MASS_GALERKIN] = TERM_GALERKIN_MASS,
                                      [MASS_LUMPED] = TERM_LUMPED_MASS,
                                      [MASS_IDENTITY] = 0};

typedef struct {
  PetscInt count;
  Patch *items;
} PatchList;

struct Model {
  const ModelDescription *description;
  Arena *arena;
  Grid grid;
  Coefficients *coefficients;
  PatchList initial, exact, sources, dirichlet;
  Mat A, M;
  PetscReal peclet;
  Source *source;
};

/* Adds the formula to the list, if it was given. */
static PetscErrorCode add_patch(Model *model, PatchList *list, Formula formula, PetscInt field, int region)
{
  const ModelDescription *description = model->description;
  Patch patch = {.field = field, .region = region};
  PetscFunctionBeginUser;
  if (!formula.text) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(expression_create(&model->arena, formula, &description->parameters,
                              USES_AXES(description->dimension) | USES_TIME, &patch.expression));
  if (!list->items)
    list->items = arena_allocate(&model->arena, (size_t)description->field_count * MAX_FACES, sizeof patch);
  list->items[list->count++] = patch;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode compile_coefficient(Model *model, Formula formula, Expression **expression)
{
  const ModelDescription *description = model->description;
  return expression_create(&model->arena, formula, &description->parameters,
                           USES_AXES(description->dimension), expression);
}

static PetscErrorCode compile_field(Model *model, PetscInt f)
{
  const FieldDescription *field = &model->description->fields[f];
  Coefficients *coefficients = &model->coefficients[f];
  PetscFunctionBeginUser;
  for (PetscInt a = 0; a < model->description->dimension; a++) {
    if (a > 0 && field->diffusion[a].text == field->diffusion[a - 1].text)
      coefficients->diffusion[a] = coefficients->diffusion[a - 1];
    else
      PetscCall(compile_coefficient(model, field->diffusion[a], &coefficients->diffusion[a]));
    PetscCall(compile_coefficient(model, field->velocity[a], &coefficients->velocity[a]));
  }
  PetscCall(compile_coefficient(model, field->decay, &coefficients->decay));
  PetscCall(add_patch(model, &model->initial, field->initial, f, REGION_FREE));
  PetscCall(add_patch(model, &model->exact, field->exact, f, REGION_ALL));
  PetscCall(add_patch(model, &model->sources, field->source, f, REGION_ALL));
  for (int face = 0; face < 2 * model->description->dimension; face++)
    PetscCall(add_patch(model, &model->dirichlet, field->boundary[face].value, f, face));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode assemble(Model *model, int count, SplitMatrix matrices[])
{
  return assembly_run(&model->grid, kernels[model->description->discretization], model->coefficients, count,
                      matrices, &model->peclet);
}

/* M is NULL for the identity, and W where there is no source. */
static PetscErrorCode create_source(Model *model, const SplitMatrix *A, const SplitMatrix *M,
                                    const SplitMatrix *W)
{
  const PetscInt most = (1 + MAX_FACES) * model->sources.count + 2 * model->dirichlet.count;
  Contribution *parts = arena_allocate(&model->arena, (size_t)most, sizeof *parts);
  PetscInt count = 0;
  for (PetscInt i = 0; W && i < model->sources.count; i++) {
    Patch patch = model->sources.items[i];
    for (patch.region = REGION_FREE; patch.region < MAX_FACES; patch.region++) {
      if (patch.region == REGION_FREE)
        parts[count++] = (Contribution){patch, expression_value, 1, W->free};
      else if (model->grid.dirichlet_faces[patch.field] & 1U << patch.region)
        parts[count++] = (Contribution){patch, expression_value, 1, W->dirichlet};
    }
  }
  for (PetscInt i = 0; i < model->dirichlet.count; i++) {
    const Patch patch = model->dirichlet.items[i];
    parts[count++] = (Contribution){patch, expression_value, -1, A->dirichlet};
    if (M && M->form != TERM_LUMPED_MASS)
      parts[count++] = (Contribution){patch, expression_rate, -1, M->dirichlet};
  }
  return source_create(&model->grid, count, parts, &model->source);
}

static PetscErrorCode keep(Mat matrix, Mat *kept)
{
  *kept = matrix;
  return PetscObjectReference((PetscObject)matrix);
}

static PetscErrorCode build(MPI_Comm comm, Model *model, SplitMatrix matrices[MAX_FORMS])
{
  const ModelDescription *description = model->description;
  const unsigned mass_form = mass_forms[description->mass];
  PetscFunctionBeginUser;
  model->coefficients = arena_allocate(&model->arena, (size_t)description->field_count, sizeof(Coefficients));
  for (PetscInt f = 0; f < description->field_count; f++) PetscCall(compile_field(model, f));
  PetscCall(grid_set_up(comm, description, &model->grid));

  int count = 0;
  SplitMatrix *A = &matrices[count++], *M = mass_form ? &matrices[count++] : NULL, *W = NULL;
  if (model->sources.count) W = mass_form == TERM_WEIGHTED_MASS ? M : &matrices[count++];
  A->form = TERM_ALL;
  if (M) M->form = mass_form;
  if (W) W->form = TERM_WEIGHTED_MASS;
  PetscCall(assemble(model, count, matrices));
  PetscCall(keep(A->free, &model->A));
  if (M) PetscCall(keep(M->free, &model->M));
  PetscCall(create_source(model, A, M, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode model_create(MPI_Comm comm, const ModelDescription *description, Model **model)
{
  SplitMatrix matrices[MAX_FORMS] = {{0}};
  PetscFunctionBeginUser;
  PetscCall(PetscNew(model));
  (*model)->description = description;
  const PetscErrorCode code = build(comm, *model, matrices);
  if (code != INPUT_ERROR) PetscCall(code); /* other errors may be on one rank, which cannot clean up alone */
  for (int k = 0; k < MAX_FORMS; k++) PetscCall(assembly_clear(&matrices[k]));
  if (code) PetscCall(model_destroy(model));
  PetscFunctionReturn(code);
}

PetscErrorCode model_destroy(Model **model)
{
  PetscFunctionBeginUser;
  if (!*model) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(source_destroy(&(*model)->source));
  PetscCall(MatDestroy(&(*model)->A));
  PetscCall(MatDestroy(&(*model)->M));
  PetscCall(grid_clear(&(*model)->grid));
  arena_release(&(*model)->arena);
  PetscCall(PetscFree(*model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

DM model_dm(const Model *model)
{
  return model->grid.dm;
}

PetscInt model_dimension(const Model *model)
{
  return model->grid.dimension;
}

PetscInt model_axis_size(const Model *model, PetscInt axis)
{
  return model->grid.size[axis];
}

const PetscReal *model_axis_nodes(const Model *model, PetscInt axis)
{
  return model->grid.nodes[axis];
}

PetscInt model_field_count(const Model *model)
{
  return model->grid.field_count;
}

const char *model_field_name(const Model *model, PetscInt field)
{
  return model->description->fields[field].name;
}

PetscInt model_free_unknowns(const Model *model)
{
  PetscInt count = 0;
  for (PetscInt f = 0; f < model->grid.field_count; f++) {
    const Box nodes = grid_free_nodes(&model->grid, f);
    count += box_size(&nodes);
  }
  return count;
}

PetscReal model_largest_peclet(const Model *model)
{
  return model->peclet;
}

Mat model_operator(const Model *model)
{
  return model->A;
}

Mat model_mass(const Model *model)
{
  return model->M;
}

PetscErrorCode model_assemble_terms(Model *model, unsigned terms, Mat *matrix)
{
  SplitMatrix split = {.form = terms};
  PetscFunctionBeginUser;
  PetscCall(assemble(model, 1, &split));
  PetscCall(keep(split.free, matrix));
  PetscCall(assembly_clear(&split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode put_in(const Model *model, PatchList list, PetscReal t, Vec values)
{
  return grid_sample(&model->grid, list.count, list.items, expression_value, t, values);
}

PetscErrorCode model_initial_state(Model *model, PetscReal t, Vec state)
{
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(state));
  PetscCall(put_in(model, model->initial, t, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode model_field_values(Model *model, PetscReal t, Vec state, Vec values)
{
  PetscFunctionBeginUser;
  PetscCall(VecCopy(state, values));
  PetscCall(put_in(model, model->dirichlet, t, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool model_has_exact(const Model *model)
{
  return (PetscBool)(model->exact.count == model->grid.field_count);
}

PetscErrorCode model_exact_values(Model *model, PetscReal t, Vec values)
{
  return put_in(model, model->exact, t, values);
}

PetscErrorCode model_source(Model *model, PetscReal t, Vec g)
{
  return source_evaluate(model->source, t, g);
}

PetscErrorCode model_source_with_boundary_rows(Model *model, PetscReal t, Vec g)
{
  PetscFunctionBeginUser;
  PetscCall(model_source(model, t, g));
  PetscCall(model_field_values(model, t, g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ModelSourceForm model_source_form(const Model *model)
{
  return source_form(model->source);
}
