/* Each contribution's separable terms are turned into vectors once, and terms with the same weight share a
   vector. Only what does not separate is evaluated on the grid at each time. */
#include "model/source.h"
#include "model/separation.h"

/* p(t) is the value or the rate of an expression in t. */
typedef struct {
  Expression *expression;
  ExpressionEvaluator *evaluate;
} Weight;

struct Source {
  const Grid *grid;
  Arena *arena;
  PetscInt count, rest_count;
  Weight *weights;
  Vec *vectors;
  PetscScalar *weight_values;
  Contribution *rest;
  Vec nodal; /* work space */
};

/* g += the contribution at time t. */
static PetscErrorCode add_contribution(Source *source, const Contribution *part, PetscReal t, Vec g)
{
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(source->nodal));
  PetscCall(grid_sample(source->grid, 1, &part->patch, part->evaluate, t, source->nodal));
  PetscCall(VecScale(source->nodal, part->sign));
  PetscCall(MatMultAdd(part->matrix, source->nodal, g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode add_separable(Source *source, Contribution part, const Syntax *time,
                                    const Syntax *space)
{
  const Formula formula = part.patch.expression->formula;
  PetscInt k = 0;
  PetscFunctionBeginUser;
  if (part.evaluate == expression_rate && !time->uses) PetscFunctionReturn(PETSC_SUCCESS);
  while (k < source->count && !(source->weights[k].evaluate == part.evaluate &&
                                syntax_equal(source->weights[k].expression->tree, time)))
    k++;
  if (k == source->count) {
    source->weights[k].evaluate = part.evaluate;
    PetscCall(expression_from_tree(&source->arena, formula, time, &source->weights[k].expression));
    PetscCall(DMCreateGlobalVector(source->grid->dm, &source->vectors[source->count++]));
  }
  part.evaluate = expression_value;
  PetscCall(expression_from_tree(&source->arena, formula, space, &part.patch.expression));
  PetscCall(add_contribution(source, &part, 0, source->vectors[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode separate(Source *source, Contribution part)
{
  const Expression *whole = part.patch.expression;
  const Separation *sum = separation_find(&source->arena, whole->tree);
  PetscFunctionBeginUser;
  for (int k = 0; k < sum->count; k++)
    PetscCall(add_separable(source, part, sum->terms[k].time, sum->terms[k].space));
  if (sum->rest) {
    PetscCall(expression_from_tree(&source->arena, whole->formula, sum->rest, &part.patch.expression));
    PetscCall(PetscObjectReference((PetscObject)part.matrix));
    source->rest[source->rest_count++] = part;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode drop_zero_vectors(Source *source)
{
  PetscFunctionBeginUser;
  for (PetscInt k = source->count - 1; k >= 0; k--) {
    PetscReal norm = 0;
    PetscCall(VecNorm(source->vectors[k], NORM_INFINITY, &norm));
    if (norm != 0) continue;
    PetscCall(VecDestroy(&source->vectors[k]));
    source->vectors[k] = source->vectors[--source->count];
    source->weights[k] = source->weights[source->count];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode source_create(const Grid *grid, PetscInt count, const Contribution contributions[],
                             Source **result)
{
  const size_t most = (size_t)count * MAX_SEPARATED_TERMS;
  PetscFunctionBeginUser;
  PetscCall(PetscNew(result));
  Source *source = *result;
  source->grid = grid;
  source->weights = arena_allocate(&source->arena, most, sizeof(Weight));
  source->vectors = arena_allocate(&source->arena, most, sizeof(Vec));
  source->weight_values = arena_allocate(&source->arena, most, sizeof(PetscScalar));
  source->rest = arena_allocate(&source->arena, (size_t)count, sizeof(Contribution));
  PetscCall(DMCreateGlobalVector(grid->dm, &source->nodal));
  for (PetscInt i = 0; i < count; i++)
    if (!expression_is_zero(contributions[i].patch.expression)) PetscCall(separate(source, contributions[i]));
  PetscCall(drop_zero_vectors(source));
  if (!source->rest_count) PetscCall(VecDestroy(&source->nodal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode source_destroy(Source **source)
{
  PetscFunctionBeginUser;
  if (!*source) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < (*source)->count; k++) PetscCall(VecDestroy(&(*source)->vectors[k]));
  for (PetscInt i = 0; i < (*source)->rest_count; i++) PetscCall(MatDestroy(&(*source)->rest[i].matrix));
  PetscCall(VecDestroy(&(*source)->nodal));
  arena_release(&(*source)->arena);
  PetscCall(PetscFree(*source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode evaluate_weights(PetscReal t, PetscScalar values[], void *context)
{
  const Source *source = context;
  const double point[VARIABLE_COUNT] = {[VARIABLE_T] = t};
  InputFault fault = {0};
  for (PetscInt k = 0; k < source->count; k++)
    values[k] = source->weights[k].evaluate(source->weights[k].expression, point, &fault);
  return input_fault_raise(PETSC_COMM_SELF, &fault); /* every rank has the same t, and so the same fault */
}

static PetscErrorCode evaluate_rest(PetscReal t, Vec g, void *context)
{
  Source *source = context;
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(g));
  for (PetscInt i = 0; i < source->rest_count; i++)
    PetscCall(add_contribution(source, &source->rest[i], t, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode source_evaluate(Source *source, PetscReal t, Vec g)
{
  PetscFunctionBeginUser;
  PetscCall(evaluate_rest(t, g, source));
  PetscCall(evaluate_weights(t, source->weight_values, source));
  if (source->count) PetscCall(VecMAXPY(g, source->count, source->weight_values, source->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ModelSourceForm source_form(Source *source)
{
  return (ModelSourceForm){source->count, source->vectors, evaluate_weights,
                           source->rest_count ? evaluate_rest : NULL, source};
}
