#include "model/reaction.h"
#include <petsc/private/petscimpl.h>

typedef struct {
  PetscInt field;
  const Syntax *tree;
} Slope;

/* One row of a block: the slopes that are not zero, by rising field, and always the diagonal. */
typedef struct {
  const Syntax *tree;
  Formula formula;
  PetscInt count;
  Slope *slopes;
} Rate;

struct Reaction {
  const Grid *grid;
  PetscInt fields, block_entries;
  unsigned uses;
  Rate *rates;
  double (*storage)[SYNTAX_BATCH];
  const double **variables; /* the rows of the storage */
};

/* The message is for a name that a reaction could read in two ways. */
static PetscErrorCode name_fields(Arena **arena, const ModelDescription *description, Parameters *names)
{
  PetscFunctionBeginUser;
  names->field_count = description->field_count;
  names->field_names = arena_allocate(arena, (size_t)names->field_count, sizeof *names->field_names);
  for (PetscInt f = 0; f < names->field_count; f++) {
    const char *name = names->field_names[f] = description->fields[f].name;
    int taken = !strcmp(name, "t") || !strcmp(name, "pi");
    for (PetscInt a = 0; a < description->dimension; a++) taken |= !strcmp(name, syntax_variable_names[a]);
    for (PetscInt i = 0; i < names->count; i++) taken |= !strcmp(name, names->names[i]);
    input_check(!taken, description->fields[f].place,
                "the field '%s' has the name of a variable or a parameter", name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void differentiate_row(Arena **arena, Reaction *reaction, PetscInt row)
{
  Rate *rate = &reaction->rates[row];
  Slope *slopes = rate->slopes = arena_allocate(arena, (size_t)reaction->fields, sizeof *slopes);

  for (PetscInt f = 0; f < reaction->fields; f++) {
    Arena *trial = NULL; /* most slopes of a large network are zero, and need no memory */
    const Syntax *slope = syntax_derivative(&trial, rate->tree, VARIABLE_COUNT + (int)f);
    const int needed = f == row || slope->uses || slope->number != 0;
    arena_release(&trial);
    if (needed)
      slopes[rate->count++] = (Slope){f, syntax_derivative(arena, rate->tree, VARIABLE_COUNT + (int)f)};
  }
  reaction->block_entries += rate->count;
}

PetscErrorCode reaction_create(Arena **arena, const ModelDescription *description, const Grid *grid,
                               Reaction **reaction)
{
  const PetscInt fields = description->field_count;
  Parameters names = description->parameters;
  int any = 0;

  PetscFunctionBeginUser;
  *reaction = NULL;
  for (PetscInt f = 0; f < fields; f++) any |= description->fields[f].reaction.text != NULL;
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(name_fields(arena, description, &names));
  Reaction *created = *reaction = arena_allocate(arena, 1, sizeof *created);
  *created = (Reaction){
      .grid = grid, .fields = fields, .rates = arena_allocate(arena, (size_t)fields, sizeof(Rate))};
  created->storage = arena_allocate(arena, VARIABLE_COUNT + (size_t)fields, sizeof *created->storage);
  created->variables = arena_allocate(arena, VARIABLE_COUNT + (size_t)fields, sizeof *created->variables);
  for (PetscInt v = 0; v < VARIABLE_COUNT + fields; v++) created->variables[v] = created->storage[v];
  for (PetscInt f = 0; f < fields; f++) {
    Rate *rate = &created->rates[f];
    rate->formula = description->fields[f].reaction;
    PetscCall(syntax_parse(arena, rate->formula, &names, USES_AXES(description->dimension) | USES_TIME,
                           &rate->tree));
    created->uses |= rate->tree->uses;
    differentiate_row(arena, created, f);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool reaction_is_affine(const Reaction *reaction)
{
  for (PetscInt f = 0; f < reaction->fields; f++)
    if (!syntax_is_affine(reaction->rates[f].tree)) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool reaction_uses_time(const Reaction *reaction)
{
  return reaction->uses & USES_TIME ? PETSC_TRUE : PETSC_FALSE;
}

const Syntax *reaction_tree(const Reaction *reaction, PetscInt field)
{
  return reaction->rates[field].tree;
}

/* Loads the variables at the nodes from `first` on, and returns how many. */
static int load_batch(const Reaction *reaction, PetscReal t, const PetscScalar values[], PetscInt first)
{
  const Grid *grid = reaction->grid;
  const PetscInt fields = reaction->fields;
  const int count = (int)PetscMin(box_size(&grid->owned) - first, SYNTAX_BATCH);

  for (PetscInt f = 0; f < fields; f++)
    for (int i = 0; i < count; i++)
      reaction->storage[VARIABLE_COUNT + f][i] = values[(first + i) * fields + f];
  for (int i = 0; i < count && reaction->uses & (USES_SPACE | USES_TIME); i++) {
    PetscInt node[MAX_AXES];
    box_index(&grid->owned, first + i, node);
    for (int a = 0; a < MAX_AXES; a++) reaction->storage[a][i] = grid->nodes[a][node[a]];
    reaction->storage[VARIABLE_T][i] = t;
  }
  return count;
}

PetscErrorCode reaction_evaluate(const Reaction *reaction, PetscReal t, Vec values, Vec rates)
{
  const PetscInt fields = reaction->fields, nodes = box_size(&reaction->grid->owned);
  const PetscScalar *in;
  PetscScalar *out, batch[SYNTAX_BATCH];

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(values, &in));
  PetscCall(VecGetArrayWrite(rates, &out));
  for (PetscInt first = 0; first < nodes; first += SYNTAX_BATCH) {
    const int count = load_batch(reaction, t, in, first);
    for (PetscInt f = 0; f < fields; f++) {
      syntax_evaluate(reaction->rates[f].tree, reaction->variables, count, batch);
      for (int i = 0; i < count; i++) out[(first + i) * fields + f] = batch[i];
    }
  }
  PetscCall(VecRestoreArrayWrite(rates, &out));
  PetscCall(VecRestoreArrayRead(values, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode create_blocks(const Reaction *reaction, Mat *jacobian)
{
  const PetscInt fields = reaction->fields, rows = box_size(&reaction->grid->owned) * fields;
  PetscInt *lengths, first;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(rows + 1, &lengths));
  for (PetscInt i = 0; i < rows; i++) lengths[i] = reaction->rates[i % fields].count;
  PetscCall(MatCreateAIJ(reaction->grid->comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 0, lengths, 0,
                         NULL, jacobian));
  PetscCall(PetscFree(lengths));
  PetscCall(MatGetOwnershipRange(*jacobian, &first, NULL));
  for (PetscInt i = 0; i < rows; i++) {
    const Rate *rate = &reaction->rates[i % fields];
    for (PetscInt k = 0; k < rate->count; k++)
      PetscCall(MatSetValue(*jacobian, first + i, first + i - i % fields + rate->slopes[k].field, 0,
                            INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*jacobian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*jacobian, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void zero_fixed_entries(const Reaction *reaction, PetscBool all_rows, PetscScalar entries[])
{
  const Grid *grid = reaction->grid;

  for (int face = 0; face < 2 * grid->dimension; face++) {
    const Box box = grid_owned_face(grid, face);
    FOR_EACH_INDEX (node, box) {
      PetscScalar *entry = entries + box_offset(&grid->owned, node) * reaction->block_entries;
      for (PetscInt f = 0; f < reaction->fields; f++)
        for (PetscInt k = 0; k < reaction->rates[f].count; k++, entry++) {
          const unsigned faces = grid->dirichlet_faces[reaction->rates[f].slopes[k].field] |
                                 (all_rows ? 0 : grid->dirichlet_faces[f]);
          if (faces & 1U << face) *entry = 0;
        }
    }
  }
}

/* An infinite slope, as of sqrt(u) at 0, is left out: a solver can do nothing with it. */
PetscErrorCode reaction_differentiate(const Reaction *reaction, PetscReal t, Vec values, PetscBool all_rows,
                                      Mat *jacobian)
{
  const PetscInt nodes = box_size(&reaction->grid->owned), stride = reaction->block_entries;
  const PetscScalar *in;
  PetscScalar *entries, batch[SYNTAX_BATCH];
  Mat local;

  PetscFunctionBeginUser;
  if (!*jacobian) PetscCall(create_blocks(reaction, jacobian));
  PetscCall(MatGetDiagonalBlock(*jacobian, &local));
  PetscCall(MatSeqAIJGetArray(local, &entries));
  PetscCall(VecGetArrayRead(values, &in));
  for (PetscInt first = 0; first < nodes; first += SYNTAX_BATCH) {
    const int count = load_batch(reaction, t, in, first);
    PetscScalar *entry = entries + first * stride;
    for (PetscInt f = 0; f < reaction->fields; f++)
      for (PetscInt k = 0; k < reaction->rates[f].count; k++, entry++) {
        syntax_evaluate(reaction->rates[f].slopes[k].tree, reaction->variables, count, batch);
        for (int i = 0; i < count; i++) entry[i * stride] = isfinite(batch[i]) ? batch[i] : 0;
      }
  }
  zero_fixed_entries(reaction, all_rows, entries);
  PetscCall(VecRestoreArrayRead(values, &in));
  PetscCall(MatSeqAIJRestoreArray(local, &entries));
  PetscCall(PetscObjectStateIncrease((PetscObject)*jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode reaction_check(const Reaction *reaction, PetscReal t, Vec rates)
{
  const Grid *grid = reaction->grid;
  const PetscScalar *entries;
  InputFault fault = {0};

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(rates, &entries));
  FOR_EACH_INDEX (node, grid->owned)
    for (PetscInt f = 0; f < reaction->fields; f++) {
      if (isfinite(entries[box_offset(&grid->owned, node) * reaction->fields + f])) continue;
      const Syntax everywhere = {.uses = USES_AXES(grid->dimension) | USES_TIME};
      const double point[VARIABLE_COUNT] = {grid->nodes[0][node[0]], grid->nodes[1][node[1]],
                                            grid->nodes[2][node[2]], t};
      expression_record_fault(&(Expression){.tree = &everywhere, .formula = reaction->rates[f].formula},
                              point, "the reaction", "is NaN or infinite", &fault);
    }
  PetscCall(VecRestoreArrayRead(rates, &entries));
  PetscCall(input_fault_raise(grid->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
