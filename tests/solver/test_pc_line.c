/* PC line inverts the couplings along its axis, and ignores all others. */
#include "harness.h"
#include <longstep/longstep.h>
#include <petscdmda.h>

typedef struct {
  PetscInt dimension, points[3], fields;
} Grid;

/* All ranks lie along the axis `cut`. */
static DM make_grid(Grid grid, PetscInt cut, PetscBool periodic)
{
  const DMBoundaryType boundary = periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  PetscInt ranks[] = {1, 1, 1};
  DM dm;
  ranks[cut] = PetscGlobalSize;
  OK(DMDACreate(PETSC_COMM_WORLD, &dm));
  OK(DMSetDimension(dm, grid.dimension));
  OK(DMDASetSizes(dm, grid.points[0], grid.points[1], grid.points[2]));
  OK(DMDASetNumProcs(dm, ranks[0], ranks[1], ranks[2]));
  OK(DMDASetBoundaryType(dm, boundary, grid.dimension > 1 ? boundary : DM_BOUNDARY_NONE,
                         grid.dimension > 2 ? boundary : DM_BOUNDARY_NONE));
  OK(DMDASetDof(dm, grid.fields));
  OK(DMDASetStencilWidth(dm, 1));
  OK(DMSetUp(dm));
  return dm;
}

static void finish(Mat A)
{
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
}

/* A nonsymmetric, barely dominant matrix along the axis. Clutter couples the fields and the other axes. */
static Mat assemble(DM dm, Grid grid, PetscInt axis, PetscBool periodic, PetscBool clutter)
{
  PetscInt low[3], size[3];
  Mat A;
  OK(DMCreateMatrix(dm, &A));
  OK(DMDAGetCorners(dm, &low[0], &low[1], &low[2], &size[0], &size[1], &size[2]));
  for (PetscInt p = 0; p < size[0] * size[1] * size[2] * grid.fields; p++) {
    const PetscInt node = p / grid.fields, field = p % grid.fields;
    const PetscInt at[] = {low[0] + node % size[0], low[1] + node / size[0] % size[1],
                           low[2] + node / size[0] / size[1]};
    const MatStencil row = {.i = at[0], .j = at[1], .k = at[2], .c = field};
    const double phase = at[0] + 2.3 * at[1] + 5.1 * at[2] + 0.7 * field;
    for (PetscInt d = 0; d < grid.dimension; d++)
      for (int side = -1; side <= 1; side++) {
        PetscInt to[] = {at[0], at[1], at[2]};
        to[d] += side;
        if (!periodic && (to[d] < 0 || to[d] == grid.points[d])) continue;
        if (d != axis && (!clutter || !side || grid.points[d] == 1)) continue;
        MatStencil column = {.i = to[0], .j = to[1], .k = to[2], .c = field};
        const PetscScalar value = side ? -1 + 0.4 * side * sin(phase) : 2.1 + 0.05 * cos(phase);
        OK(MatSetValuesStencil(A, 1, &row, 1, &column, &value, ADD_VALUES));
        column.c = (field + 1) % grid.fields;
        if (clutter && column.c != field) OK(MatSetValuesStencil(A, 1, &row, 1, &column, &value, ADD_VALUES));
      }
  }
  finish(A);
  return A;
}

static PC make_pc(Mat A)
{
  PC pc;
  OK(LongstepInitializePackage());
  OK(PCCreate(PETSC_COMM_WORLD, &pc));
  OK(PCSetType(pc, PCLINE));
  OK(PCSetOperators(pc, A, A));
  OK(PCSetFromOptions(pc));
  return pc;
}

/* How far the PC is from inverting A, plus the same for the transposes. */
static double inversion_error(PC pc, Mat A)
{
  double sum = 0, error;
  Vec x, b, y;
  OK(MatCreateVecs(A, &x, &b));
  OK(VecDuplicate(x, &y));
  OK(VecSetRandom(x, NULL));
  for (int transpose = 0; transpose < 2; transpose++) {
    OK((transpose ? MatMultTranspose : MatMult)(A, x, b));
    OK((transpose ? PCApplyTranspose : PCApply)(pc, b, y));
    OK(VecAXPY(y, -1, x));
    OK(VecNorm(y, NORM_2, &error));
    sum += error;
  }
  OK(VecDestroy(&x));
  OK(VecDestroy(&b));
  OK(VecDestroy(&y));
  return sum;
}

static void expect_exact(Grid grid, PetscInt cut, PetscBool periodic)
{
  DM dm = make_grid(grid, cut, periodic);
  for (PetscInt axis = 0; axis < grid.dimension; axis++) {
    Mat along = assemble(dm, grid, axis, periodic, PETSC_FALSE);
    Mat full = assemble(dm, grid, axis, periodic, PETSC_TRUE);
    use_options("-pc_line_axis %c", "xyz"[axis]);
    PC pc = make_pc(along);
    double error = inversion_error(pc, along);
    OK(MatShift(along, 3));
    OK(MatShift(full, 3));
    OK(PCSetOperators(pc, full, full));
    error += inversion_error(pc, along);
    OK(PCDestroy(&pc));
    OK(MatDestroy(&along));
    OK(MatDestroy(&full));
    expect(error < 1e-11, "%d x %d x %d, axis %d, cut %d, periodic %d: error %g", (int)grid.points[0],
           (int)grid.points[1], (int)grid.points[2], (int)axis, (int)cut, (int)periodic, error);
  }
  OK(DMDestroy(&dm));
}

START_TEST(solves_are_exact_on_every_axis_and_partition)
{
  const Grid grids[] = {{1, {50, 1, 1}, 1}, {1, {11, 1, 1}, 3}, {1, {1, 1, 1}, 2},   {1, {2, 1, 1}, 1},
                        {1, {3, 1, 1}, 1},  {2, {4, 19, 1}, 2}, {2, {261, 5, 1}, 1}, {2, {2, 3, 1}, 9},
                        {3, {7, 5, 4}, 1},  {3, {3, 4, 6}, 2}};
  for (size_t g = 0; g < sizeof grids / sizeof *grids; g++)
    for (PetscInt cut = 0; cut < grids[g].dimension; cut++)
      for (int periodic = 0; periodic < 2 && grids[g].points[cut] >= PetscGlobalSize; periodic++)
        expect_exact(grids[g], cut, periodic);
}
END_TEST

/* A matrix without a DM. The second rank has no rows. */
static Mat make_chain(PetscScalar diagonal)
{
  PetscInt first, end, size;
  Mat A;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PetscGlobalRank == 1 ? 0 : 9, PetscGlobalRank == 1 ? 0 : 9,
                  PETSC_DETERMINE, PETSC_DETERMINE, 3, NULL, 2, NULL, &A));
  OK(MatGetOwnershipRange(A, &first, &end));
  OK(MatGetSize(A, &size, NULL));
  for (PetscInt i = first; i < end; i++)
    OK(MatSetValues(A, 1, &i, i + 1 < size ? 3 : 2, (PetscInt[]){i - 1, i, i + 1},
                    (PetscScalar[]){-2, diagonal, 1}, INSERT_VALUES));
  finish(A);
  return A;
}

START_TEST(without_a_grid_the_rows_form_one_line)
{
  Mat A = make_chain(3);
  PC pc = make_pc(A);
  expect_below(inversion_error(pc, A), 1e-13);
  OK(PCLineSetAxis(pc, 1));
  expect_error(PCSetUp(pc), "has a DMDA");
  expect_error(PCLineSetAxis(pc, 3), "must be 0, 1 or 2");
  OK(PCDestroy(&pc));
  OK(MatDestroy(&A));
}
END_TEST

START_TEST(the_grid_may_come_from_the_pc_and_the_axis_may_change)
{
  const Grid grid = {2, {6, 7, 1}, 1};
  DM dm = make_grid(grid, 1, PETSC_FALSE);
  Mat A = assemble(dm, grid, 1, PETSC_FALSE, PETSC_FALSE);
  PC pc = make_pc(A);
  OK(MatSetDM(A, NULL));
  OK(PCSetDM(pc, dm));
  const double across = inversion_error(pc, A);
  expect(across > 0.1, "lines along x solved couplings along y");
  OK(PCLineSetAxis(pc, 1));
  expect_below(inversion_error(pc, A), 1e-13);
  OK(PCDestroy(&pc));
  OK(MatDestroy(&A));
  OK(DMDestroy(&dm));
}
END_TEST

START_TEST(a_zero_pivot_fails_on_every_rank_until_the_matrix_is_mended)
{
  Mat A = make_chain(0);
  PC pc = make_pc(A);
  PCFailedReason reason;
  OK(PCSetUp(pc));
  OK(PCGetFailedReason(pc, &reason));
  expect(reason == PC_FACTOR_NUMERIC_ZEROPIVOT, "reason %d", (int)reason);
  OK(MatShift(A, 3));
  expect_below(inversion_error(pc, A), 1e-13);
  OK(PCGetFailedReason(pc, &reason));
  expect(reason == PC_NOERROR, "reason %d", (int)reason);
  OK(PCDestroy(&pc));
  OK(MatDestroy(&A));
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("pc_line", solves_are_exact_on_every_axis_and_partition, without_a_grid_the_rows_form_one_line,
               the_grid_may_come_from_the_pc_and_the_axis_may_change,
               a_zero_pivot_fails_on_every_rank_until_the_matrix_is_mended);
}
