/* PC skew on the four winds of Krukier and Sokolov. With -counts, it prints the iteration counts. */
#include "harness.h"
#include <longstep/longstep.h>

enum { CELLS = 32, TYPES = 4, WINDS = 4 };
static const char *const types[] = {"dtkm", "ptkm", "dptkm", "dptkm2"};

/* The component along (di, dj) at node (i, j). The fifth wind is the worst for the product forms. */
static double wind_along(int wind, PetscInt i, PetscInt j, int di, int dj)
{
  const double x = (double)i / CELLS, y = (double)j / CELLS, k = 2 * PETSC_PI;
  const double v[][2] = {
      {1, -1}, {1 - 2 * x, 2 * y - 1}, {x + y, x - y}, {sin(k * x), -k * y * cos(k * x)}, {1, 1}};
  return di * v[wind][0] + dj * v[wind][1];
}

static int inside(PetscInt i, PetscInt j)
{
  return i > 0 && i < CELLS && j > 0 && j < CELLS;
}

/* The paper's matrix (5) times `scale`. With walls = 1, the boundary nodes are rows of the identity. */
static Mat assemble(int wind, double peclet, double scale, int walls)
{
  const PetscInt n = CELLS - 1 + 2 * walls;
  const int sides[][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};
  PetscInt first, end;
  Mat A;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n, n * n, 5, NULL, 4, NULL, &A));
  OK(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt i = row % n + 1 - walls, j = row / n + 1 - walls;
    OK(MatSetValue(A, row, row, inside(i, j) ? 4 * scale : 1, INSERT_VALUES));
    for (int s = 0; s < 4 && inside(i, j); s++) {
      const int di = sides[s][0], dj = sides[s][1];
      const double v = wind_along(wind, i, j, di, dj) + wind_along(wind, i + di, j + dj, di, dj);
      if (inside(i + di, j + dj))
        OK(MatSetValue(A, row, row + di + n * dj, scale * (peclet * v / (4 * CELLS) - 1), INSERT_VALUES));
    }
  }
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  return A;
}

/* Solves A x = A 1 to a true residual of 1e-6, and gives the iterations. */
static int solve(Mat A, KSPType method, int type)
{
  KSP ksp;
  Vec x, b, r;
  PetscInt iterations;
  PetscReal initial, residual;
  PetscBool print;
  OK(LongstepInitializePackage());
  use_options("-ksp_type %s -pc_type skew -pc_skew_type %s -ksp_rtol 1e-6 -ksp_norm_type unpreconditioned",
              method, types[type]);
  OK(KSPCreate(PETSC_COMM_WORLD, &ksp));
  OK(KSPSetOperators(ksp, A, A));
  OK(KSPSetFromOptions(ksp));
  OK(MatCreateVecs(A, &x, &b));
  OK(VecDuplicate(b, &r));
  OK(MatGetRowSum(A, b));
  OK(KSPSolve(ksp, b, x));
  OK(KSPGetIterationNumber(ksp, &iterations));
  OK(MatResidual(A, b, x, r));
  OK(VecNorm(b, NORM_2, &initial));
  OK(VecNorm(r, NORM_2, &residual));
  OK(KSPDestroy(&ksp));
  OK(VecDestroy(&x));
  OK(VecDestroy(&b));
  OK(VecDestroy(&r));
  OK(PetscOptionsHasName(NULL, NULL, "-counts", &print));
  if (print) OK(PetscPrintf(PETSC_COMM_WORLD, "%s %s %d\n", method, types[type], (int)iterations));
  expect(residual <= 1.1e-6 * initial, "%s with %s: residual %g after %d iterations", method, types[type],
         residual / initial, (int)iterations);
  return (int)iterations;
}

/* The counts come from an independent SciPy model. Global sweeps give them on any number of ranks. */
START_TEST(gmres_counts_match_the_reference)
{
  const int counts[WINDS][TYPES] = {
      {150, 61, 146, 57}, {124, 79, 59, 45}, {138, 71, 95, 40}, {223, 186, 142, 43}};
  if (PetscGlobalSize > 1) use_options("-pc_skew_sweep global");
  for (int wind = 0; wind < WINDS; wind++) {
    Mat A = assemble(wind, 1000, 1, 0);
    for (int type = 0; type < TYPES; type++)
      expect_near(solve(A, KSPGMRES, type), counts[wind][type], 0.2 * counts[wind][type]);
    OK(MatDestroy(&A));
  }
}
END_TEST

START_TEST(every_method_converges_with_the_defaults)
{
  const KSPType methods[] = {KSPGMRES, KSPBICG, KSPBCGS, KSPRICHARDSON};
  use_options("-ksp_divtol 1e8"); /* on its way, the residual of BiCG can pass the default of 1e4 */
  for (int wind = 0; wind < WINDS; wind++) {
    Mat A = assemble(wind, 1000, 1, 0);
    for (int m = 0; m < 4; m++)
      for (int type = 0; type < TYPES; type++) expect_below(solve(A, methods[m], type), 1000);
    OK(MatDestroy(&A));
  }
}
END_TEST

START_TEST(stationary_ptkm_is_safe_for_any_wind_and_with_diffusion)
{
  const double peclets[] = {1000, 30};
  for (int p = 0; p < 2; p++) {
    Mat A = assemble(WINDS, peclets[p], 1, 0);
    expect_below(solve(A, KSPRICHARDSON, PC_SKEW_PTKM), 1500);
    OK(MatDestroy(&A));
  }
}
END_TEST

START_TEST(scaling_and_identity_rows_cost_no_iterations)
{
  Mat A = assemble(2, 1000, 1, 0), small = assemble(2, 1000, 1e-3, 1), large = assemble(2, 1000, 1e6, 1);
  for (int type = 0; type < TYPES; type++) {
    const int plain = solve(A, KSPRICHARDSON, type);
    expect_near(solve(large, KSPRICHARDSON, type), plain, 1);
    expect_below(solve(small, KSPRICHARDSON, type), plain);
  }
  OK(MatDestroy(&A));
  OK(MatDestroy(&small));
  OK(MatDestroy(&large));
}
END_TEST

static PC make_pc(Mat A)
{
  PC pc;
  OK(LongstepInitializePackage());
  OK(PCCreate(PETSC_COMM_WORLD, &pc));
  OK(PCSetType(pc, PCSKEW));
  OK(PCSetOperators(pc, A, A));
  return pc;
}

/* [2 4; 0 2] has K_H = -2 and row sums (6, 6). On three ranks, one has no row. */
static Mat make_pair(void)
{
  Mat A;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 2, 2, 2, NULL, 1, NULL, &A));
  if (PetscGlobalRank == 0) {
    OK(MatSetValues(A, 1, (PetscInt[]){0}, 2, (PetscInt[]){0, 1}, (PetscScalar[]){2, 4}, INSERT_VALUES));
    OK(MatSetValue(A, 1, 1, 2, INSERT_VALUES));
  }
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  return A;
}

START_TEST(the_operators_and_their_transposes_are_those_of_the_paper)
{
  /* B for omega = 3, by hand. */
  const double B[TYPES][2][2] = {
      {{6, 0}, {-6, 6}}, {{1, 6}, {-6, -35}}, {{6, 6}, {-6, 0}}, {{3, 6}, {-6, -9}}};
  Mat A = make_pair();
  PC pc = make_pc(A);
  PetscInt first, end;
  PetscReal error;
  Vec b, x;
  OK(MatCreateVecs(A, &x, &b));
  OK(VecGetOwnershipRange(b, &first, &end));
  OK(PCSkewSetSweep(pc, PC_SKEW_SWEEP_GLOBAL));
  OK(PCSkewSetOmega(pc, 3));
  OK(PCSkewSetTau(pc, 5));
  for (int type = 0; type < TYPES; type++)
    for (int transpose = 0; transpose < 2; transpose++) {
      PetscScalar *sums;
      OK(VecGetArray(b, &sums));
      for (PetscInt i = first; i < end; i++)
        sums[i - first] = transpose ? B[type][0][i] + B[type][1][i] : B[type][i][0] + B[type][i][1];
      OK(VecRestoreArray(b, &sums));
      OK(PCSkewSetType(pc, (PCSkewType)type));
      OK((transpose ? PCApplyTranspose : PCApply)(pc, b, x));
      OK(VecShift(x, -5));
      OK(VecNorm(x, NORM_2, &error));
      expect(error < 1e-12, "%s, transpose %d: error %g", types[type], transpose, error);
    }
  OK(VecDestroy(&x));
  OK(VecDestroy(&b));
  OK(PCDestroy(&pc));
  OK(MatDestroy(&A));
}
END_TEST

START_TEST(bad_parameters_and_empty_rows_are_refused)
{
  Mat A = make_pair();
  PC pc = make_pc(A);
  expect_error(PCSkewSetOmega(pc, 0), "must be positive");
  expect_error(PCSkewSetTau(pc, -2), "must be positive");
  OK(MatZeroEntries(A));
  OK(PCSetErrorIfFailure(pc, PETSC_TRUE));
  expect_error(PCSetUp(pc), "pivot");
  OK(PCDestroy(&pc));
  OK(MatDestroy(&A));
}
END_TEST

Suite *test_suite(void)
{
  return SUITE(
      "pc_skew", gmres_counts_match_the_reference, every_method_converges_with_the_defaults,
      stationary_ptkm_is_safe_for_any_wind_and_with_diffusion, scaling_and_identity_rows_cost_no_iterations,
      the_operators_and_their_transposes_are_those_of_the_paper, bad_parameters_and_empty_rows_are_refused);
}
