/* The linear solver that Longstep picks for itself must never pass off a wrong solution. */
#include "harness.h"
#include <longstep/longstep.h>
#include <petscdmda.h>

typedef struct {
  DM dm;
  Mat A;
  Vec rough, spike, y, other;
} Cube;

/* Central differences with zero boundary values. The wind turns about the z axis. */
static void add_node(const Cube *cube, const DMDALocalInfo *grid, MatStencil node, const double diffusion[3],
                     double wind)
{
  const PetscInt place[3] = {node.i, node.j, node.k}, size[3] = {grid->mx, grid->my, grid->mz};
  const double velocity[3] = {wind * (2.0 * (double)node.j / (double)grid->my - 1),
                              wind * (1 - 2.0 * (double)node.i / (double)grid->mx), wind};
  for (int a = 0; a < PetscMin(grid->dim, 3); a++)
    for (int side = -1; side <= 1; side += 2) {
      const MatStencil pair[2] = {
          node,
          {.i = node.i + side * (a == 0), .j = node.j + side * (a == 1), .k = node.k + side * (a == 2)}};
      const PetscScalar values[2] = {diffusion[a], side * velocity[a] - diffusion[a]};
      const int inside = place[a] + side >= 0 && place[a] + side < size[a];
      OK(MatSetValuesStencil(cube->A, 1, pair, 1 + inside, pair, values, ADD_VALUES));
    }
}

static void assemble(Mat A)
{
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
}

static Cube cube_create(PetscInt dimension, PetscInt side, const double diffusion[3], double wind)
{
  DMDALocalInfo grid;
  Cube cube;
  OK(LongstepInitializePackage());
  OK(DMDACreate(PETSC_COMM_WORLD, &cube.dm));
  OK(DMSetDimension(cube.dm, dimension));
  OK(DMDASetSizes(cube.dm, side, side, dimension > 2 ? side : 1));
  OK(DMDASetDof(cube.dm, 1));
  OK(DMDASetStencilType(cube.dm, DMDA_STENCIL_STAR));
  OK(DMDASetStencilWidth(cube.dm, 1));
  OK(DMSetFromOptions(cube.dm));
  OK(DMSetUp(cube.dm));
  OK(DMCreateMatrix(cube.dm, &cube.A));
  OK(DMDAGetLocalInfo(cube.dm, &grid));
  for (PetscInt k = grid.zs; k < grid.zs + grid.zm; k++)
    for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
      for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++)
        add_node(&cube, &grid, (MatStencil){.i = i, .j = j, .k = k}, diffusion, wind);
  assemble(cube.A);
  Vec *const vectors[] = {&cube.rough, &cube.spike, &cube.y, &cube.other};
  for (int k = 0; k < 4; k++) OK(DMCreateGlobalVector(cube.dm, vectors[k]));
  OK(VecSetRandom(cube.rough, NULL));
  OK(VecSetValue(cube.spike, 0, 1, INSERT_VALUES));
  OK(VecAssemblyBegin(cube.spike));
  OK(VecAssemblyEnd(cube.spike));
  return cube;
}

static void cube_destroy(Cube *cube)
{
  Vec *const vectors[] = {&cube->rough, &cube->spike, &cube->y, &cube->other};
  for (int k = 0; k < 4; k++) OK(VecDestroy(vectors[k]));
  OK(MatDestroy(&cube->A));
  OK(DMDestroy(&cube->dm));
}

/* Of y from the other vector, relative to that, in the maximum norm. */
static double difference(const Cube *cube)
{
  PetscReal distance, size;
  OK(VecAXPY(cube->y, -1, cube->other));
  OK(VecNorm(cube->y, NORM_INFINITY, &distance));
  OK(VecNorm(cube->other, NORM_INFINITY, &size));
  return distance / size;
}

/* The spike is the first right side, and it dies away long before the last node. */
static void solve_in(LongstepSpace space, Mat A, const Cube *cube, Vec y)
{
  LongstepKrylov krylov;
  OK(LongstepKrylovCreate(PETSC_COMM_WORLD, &krylov));
  OK(LongstepKrylovSetOperators(krylov, A, NULL));
  OK(LongstepKrylovSetFromOptions(krylov));
  OK(LongstepKrylovSetSpace(krylov, space));
  OK(LongstepKrylovSetGrowthRate(krylov, 0));
  OK(LongstepKrylovPhi(krylov, 1, 2, (Vec[]){cube->rough, cube->spike}, y));
  OK(LongstepKrylovDestroy(&krylov));
}

/* Makes the last node exchange with the one that is so many rows before it. */
static void link_last_node(const Cube *cube, PetscInt rows_before)
{
  PetscInt size, end;
  OK(MatGetSize(cube->A, &size, NULL));
  OK(MatGetOwnershipRange(cube->A, NULL, &end));
  OK(MatSetOption(cube->A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  OK(MatSetOption(cube->A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  const PetscInt pair[2] = {size - 1, size - 1 - rows_before};
  if (end == size) OK(MatSetValues(cube->A, 2, pair, 2, pair, (PetscScalar[]){1, -1, -1, 1}, ADD_VALUES));
  assemble(cube->A);
}

START_TEST(one_entry_beyond_the_lines_or_the_stencil_counts)
{
  for (int across = 0; across < 2; across++) {
    Cube cube = cube_create(2, 24, (double[]){1, across, 0}, 0);
    link_last_node(&cube, 5);
    solve_in(LONGSTEP_SPACE_SHIFT_INVERT, cube.A, &cube, cube.y);
    solve_in(LONGSTEP_SPACE_POLYNOMIAL, cube.A, &cube, cube.other);
    const double error = difference(&cube);
    cube_destroy(&cube);
    expect(error < 1e-6, "%s: error %g", across ? "dissect" : "line", error);
  }
}
END_TEST

/* One step of implicit Euler from the rough vector. Gives whether it succeeded. */
static int step(const Cube *cube, double h, Vec y)
{
  TSConvergedReason reason;
  TS ts;
  use_options("-ts_type ros1 -ts_adapt_type none " STEP_OPTION " %g -ts_max_time %g -ts_rtol 1e-6", h, h);
  OK(TSCreate(PETSC_COMM_WORLD, &ts));
  OK(TSLongstepSetLinearOperators(ts, cube->A, NULL));
  OK(TSLongstepSetSource(ts, 0, NULL, NULL, NULL, NULL));
  OK(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  OK(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  OK(TSSetFromOptions(ts));
  OK(VecCopy(cube->rough, y));
  OK(TSSolve(ts, y));
  OK(TSGetConvergedReason(ts, &reason));
  OK(TSDestroy(&ts));
  return reason > 0;
}

/* The error of that step in its own equation, (I + h A) y = rough. */
static double step_residual(const Cube *cube, double h)
{
  OK(MatMult(cube->A, cube->y, cube->other));
  OK(VecAXPY(cube->y, h, cube->other));
  OK(VecCopy(cube->rough, cube->other));
  return difference(cube);
}

/* Incomplete factors of such a matrix have a huge inverse, which spoils the norm that GMRES stops by. */
START_TEST(unstable_incomplete_factors_are_noticed)
{
  for (int k = 1; k <= 2; k++) {
    Cube cube = cube_create(3, 16, (double[]){1, 1, 1}, 6.0 * k);
    const double residual = step(&cube, 1, cube.y) ? step_residual(&cube, 1) : NAN;
    cube_destroy(&cube);
    expect_below(residual, 1e-5);
  }
}
END_TEST

START_TEST(a_zero_pivot_on_one_rank_fails_on_all)
{
  PetscInt first;
  Cube cube = cube_create(2, 6, (double[]){1, 1, 0}, 0);
  OK(MatGetOwnershipRange(cube.A, &first, NULL));
  if (first == 0) OK(MatSetValue(cube.A, 0, 0, -1, INSERT_VALUES));
  assemble(cube.A);
  use_options("-ksp_type preonly -pc_type bjacobi -sub_pc_factor_shift_type none");
  const int solved = step(&cube, 1, cube.y);
  cube_destroy(&cube);
  expect(!solved, "the step succeeded");
}
END_TEST

START_TEST(iterations_work_where_squares_underflow)
{
  Cube cube = cube_create(2, 12, (double[]){1, 1, 0}, 1);
  Mat shell = hide_entries(cube.A);
  OK(VecScale(cube.rough, 1e-170));
  OK(VecScale(cube.spike, 1e-170));
  solve_in(LONGSTEP_SPACE_SHIFT_INVERT, shell, &cube, cube.y);
  solve_in(LONGSTEP_SPACE_POLYNOMIAL, cube.A, &cube, cube.other);
  const double error = difference(&cube);
  use_options("-pc_type jacobi");
  const double residual = step(&cube, 1, cube.y) ? step_residual(&cube, 1) : NAN;
  OK(MatDestroy(&shell));
  cube_destroy(&cube);
  expect(error < 1e-6 && residual < 1e-6, "the engine errs by %g, and a step by %g", error, residual);
}
END_TEST

START_TEST(the_preconditioners_take_variants_of_aij)
{
  static const char *const TYPES[] = {PCGRIDILU, PCLINE, PCDISSECT, PCSKEW};
  use_options("-dm_mat_type aijperm");
  Cube cube = cube_create(2, 8, (double[]){1, 1, 0}, 0.5);
  for (int k = 0; k < 4; k++) {
    KSP ksp;
    use_options("-pc_type %s -ksp_rtol 1e-10", TYPES[k]);
    OK(KSPCreate(PETSC_COMM_WORLD, &ksp));
    OK(KSPSetOperators(ksp, cube.A, cube.A));
    OK(KSPSetFromOptions(ksp));
    OK(VecCopy(cube.rough, cube.other));
    OK(MatMult(cube.A, cube.other, cube.spike));
    OK(KSPSolve(ksp, cube.spike, cube.y));
    OK(KSPDestroy(&ksp));
    expect_below(difference(&cube), 1e-7);
  }
  cube_destroy(&cube);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("inner_solves", one_entry_beyond_the_lines_or_the_stencil_counts,
               unstable_incomplete_factors_are_noticed, a_zero_pivot_on_one_rank_fails_on_all,
               iterations_work_where_squares_underflow, the_preconditioners_take_variants_of_aij);
}
