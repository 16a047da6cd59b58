/* The analysis of a matrix, against closed forms. Each runs below and above the dense limit where it can. */
#include "harness.h"
#include <longstep/longstep.h>

/* A tridiagonal Toeplitz matrix, closed into a ring or not. */
typedef struct {
  PetscInt size;
  double below, diagonal, above;
  PetscBool ring;
} Band;

static Mat start_matrix(PetscInt size)
{
  Mat A;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, PetscMin(size, 4), NULL,
                  PetscMin(size, 4), NULL, &A));
  return A;
}

static void put(Mat A, PetscInt i, PetscInt j, double value)
{
  if (PetscGlobalRank == 0) OK(MatSetValue(A, i, j, value, ADD_VALUES));
}

static Mat finish(Mat A)
{
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  return A;
}

static Mat band(Band b)
{
  Mat A = start_matrix(b.size);
  for (PetscInt i = 0; i < b.size; i++) {
    put(A, i, i, b.diagonal);
    if (i > 0 || b.ring) put(A, i, (i + b.size - 1) % b.size, b.below);
    if (i + 1 < b.size || b.ring) put(A, i, (i + 1) % b.size, b.above);
  }
  return finish(A);
}

static Mat by_rows(PetscInt size, const double entries[])
{
  Mat A = start_matrix(size);
  for (PetscInt k = 0; k < size * size; k++)
    if (entries[k] != 0) put(A, k / size, k % size, entries[k]);
  return finish(A);
}

/* Takes over the matrices. */
static LongstepAnalysis analyse(Mat A, Mat M, PetscInt dense_limit)
{
  LongstepAnalysisSettings settings;
  LongstepAnalysis analysis;
  OK(LongstepAnalysisCreate(A, M, NULL, &analysis));
  OK(LongstepAnalysisGetSettings(analysis, &settings));
  settings.dense_limit = dense_limit;
  OK(LongstepAnalysisSetSettings(analysis, settings));
  OK(MatDestroy(&A));
  OK(MatDestroy(&M));
  return analysis;
}

static double radius_of(LongstepAnalysis analysis)
{
  LongstepSpectrum spectrum;
  double radius, growth;
  OK(LongstepAnalysisCreateSpectrum(analysis, &spectrum));
  OK(LongstepSpectrumGetExtent(&spectrum, &radius, &growth));
  OK(LongstepSpectrumDestroy(&spectrum));
  return radius;
}

/* exp(-tA) = P + exp(-(k1 + k2) t) (I - P), where both columns of P are (k2, k1) / (k1 + k2). */
START_TEST(the_reaction_of_the_lectures_has_their_norms)
{
  const double k1 = 1, k2 = 10;
  LongstepAnalysis analysis = analyse(by_rows(2, (double[]){k1, -k2, -k1, k2}), NULL, 100);
  LongstepRectangle rectangle;
  LongstepEntries entries;
  LongstepGrowth growth;
  OK(LongstepAnalysisGetEntries(analysis, &entries));
  OK(LongstepAnalysisGetRectangle(analysis, PETSC_FALSE, &rectangle));
  OK(LongstepAnalysisGetGrowth(analysis, 1, &growth));
  const double log_norms[] = {0, -(k1 + k2) / 2 + sqrt((k1 * k1 + k2 * k2) / 2), k2 - k1};
  expect_near(entries.log_norm_1, log_norms[0], 0);
  expect_near(-rectangle.left, log_norms[1], 1e-13);
  expect_near(entries.log_norm_inf, log_norms[2], 0);
  expect(entries.columns == LONGSTEP_WEAKLY_DOMINANT && entries.rows == LONGSTEP_NOT_DOMINANT, "dominance");
  expect(growth.count > 32 && growth.times[growth.count - 1] == 1, "the times end at 1");
  for (int k = 0; k < 3; k++) expect_near(growth.log_norms[k], log_norms[k], 1e-13);
  for (PetscInt k = 0; k < growth.count; k++) {
    const double e = exp(-(k1 + k2) * growth.times[k]), p = k2 / (k1 + k2) * (1 - e), q = 1 - e - p;
    const double squares = PetscSqr(p + e) + p * p + q * q + PetscSqr(q + e); /* the determinant is e */
    expect_near(growth.norms[0][k], 1, 1e-13);
    expect_near(growth.norms[1][k], sqrt((squares + sqrt(squares * squares - 4 * e * e)) / 2), 1e-10);
    expect_near(growth.norms[2][k], 2 * p + e, 1e-13);
  }
  OK(LongstepAnalysisDestroy(&analysis));
}
END_TEST

/* Too long for plain Lanczos: the real sides need their shifts. */
START_TEST(the_rectangle_of_a_long_band_is_exact)
{
  const PetscInt n = 1500;
  const double c = cos(PETSC_PI / (double)(n + 1)), diagonals[] = {2, 1.99, 0};
  for (int k = 0; k < 3; k++) {
    LongstepAnalysis analysis = analyse(band((Band){n, -1.3, diagonals[k], -0.7, PETSC_FALSE}), NULL, 0);
    LongstepRectangle rectangle;
    OK(LongstepAnalysisGetRectangle(analysis, PETSC_FALSE, &rectangle));
    expect(rectangle.converged, "diagonal %g: the error is %g", diagonals[k], rectangle.error);
    expect_near(rectangle.left / (diagonals[k] - 2 * c), 1, 1e-6);
    expect_near(rectangle.right / (diagonals[k] + 2 * c), 1, 1e-6);
    expect_near(rectangle.height / (0.6 * c), 1, 1e-6);
    OK(LongstepAnalysisDestroy(&analysis));
  }
}
END_TEST

START_TEST(too_few_products_are_admitted)
{
  LongstepAnalysis analysis = analyse(band((Band){1500, -1, 2, -1, PETSC_FALSE}), NULL, 0);
  LongstepRectangle rectangle;
  use_options("-analysis_max_products 20 -analysis_dense_limit 0");
  OK(LongstepAnalysisSetFromOptions(analysis));
  OK(LongstepAnalysisGetRectangle(analysis, PETSC_FALSE, &rectangle));
  expect(!rectangle.converged && !rectangle.left_converged, "20 products cannot suffice");
  expect_below(4 - rectangle.right, rectangle.error);
  OK(LongstepAnalysisDestroy(&analysis));
}
END_TEST

/* On a ring, the eigenvalues of the pencil are quotients of symbols. The second mass is that of SUPG. */
START_TEST(a_mass_matrix_counts)
{
  const PetscInt n = 40;
  for (int k = 0; k < 4; k++) {
    const double weight = k % 2 ? 0.2 : 0;
    LongstepAnalysis analysis =
        analyse(band((Band){n, -1.5, 2, -0.5, PETSC_TRUE}),
                band((Band){n, 1.0 / 6 + weight, 4.0 / 6, 1.0 / 6 - weight, PETSC_TRUE}), k / 2 ? n : 0);
    LongstepRectangle sides;
    double radius = 0, height = 0;
    OK(LongstepAnalysisGetRectangle(analysis, PETSC_TRUE, &sides));
    for (PetscInt j = 0; j < n; j++) {
      const double angle = 2 * PETSC_PI * (double)j / (double)n, a = 2 - 2 * cos(angle), b = sin(angle);
      const double m = (2 + cos(angle)) / 3, c = -2 * weight * sin(angle), square = m * m + c * c;
      const double real = (a * m + b * c) / square, imaginary = (b * m - a * c) / square;
      expect(sides.left <= real + 1e-9 && real <= sides.right + 1e-9 && imaginary <= sides.height + 1e-9,
             "%g + %g i is outside", real, imaginary);
      radius = fmax(radius, hypot(real, imaginary));
      height = fmax(height, imaginary);
    }
    if (weight == 0) expect_near(sides.height, height, 1e-8);
    if (weight == 0) expect_near(sides.right, 12, 1e-8);
    expect_near(radius_of(analysis), radius, 1e-8);
    OK(LongstepAnalysisDestroy(&analysis));
  }
}
END_TEST

static PetscBool is_irreducible(Mat A)
{
  LongstepAnalysis analysis = analyse(A, NULL, 0);
  PetscBool answer;
  OK(LongstepAnalysisIsIrreducible(analysis, &answer));
  OK(LongstepAnalysisDestroy(&analysis));
  return answer;
}

/* The cycle i -> i + 37 changes its rank at almost every edge. A stored zero is no edge. */
START_TEST(one_cycle_is_irreducible_until_an_edge_is_cut)
{
  for (PetscInt cut = -1; cut < 100; cut += 33) {
    Mat A = start_matrix(100);
    for (PetscInt i = 0; i < 100; i++) put(A, i, (i + 37) % 100, i == cut ? 0 : 1);
    expect(is_irreducible(finish(A)) == (cut < 0), "with the edge from %d cut", (int)cut);
  }
  expect(!is_irreducible(band((Band){30, -1, 1, 0, PETSC_FALSE})), "upwind only passes values on");
  expect(!is_irreducible(band((Band){30, 0, 1, -1, PETSC_FALSE})), "in either direction");
}
END_TEST

static void expect_kind(Mat A, LongstepMMatrix wanted, const char *name)
{
  for (PetscInt limit = 0; limit <= 200; limit += 200) {
    LongstepMMatrix kind;
    OK(PetscObjectReference((PetscObject)A));
    LongstepAnalysis analysis = analyse(A, NULL, limit);
    OK(LongstepAnalysisTestMMatrix(analysis, &kind));
    expect(kind == wanted, "%s, with the dense limit %d, is of kind %d", name, (int)limit, (int)kind);
    OK(LongstepAnalysisDestroy(&analysis));
  }
  OK(MatDestroy(&A));
}

/* The least eigenvalue of the band (-b, d, -a) is d - 2 sqrt(a b) cos(pi / (n + 1)). */
START_TEST(m_matrices_are_told_without_dominance)
{
  const PetscInt n = 60;
  const double edge = 2 * sqrt(1.1 * 0.9) * cos(PETSC_PI / (double)(n + 1));
  expect_kind(band((Band){n, -1, 2, -1, PETSC_FALSE}), LONGSTEP_NONSINGULAR_M_MATRIX, "a Laplacian");
  expect_kind(band((Band){n, -1, 2, -1, PETSC_TRUE}), LONGSTEP_SINGULAR_M_MATRIX, "one on a ring");
  expect_kind(band((Band){n, -1, 3, 0.1, PETSC_TRUE}), LONGSTEP_NOT_M_MATRIX, "a positive neighbour");
  expect_kind(band((Band){n, -1, -3, -1, PETSC_TRUE}), LONGSTEP_NOT_M_MATRIX, "a negative diagonal");
  expect_kind(band((Band){n, -1.1, edge + 1e-6, -0.9, PETSC_FALSE}), LONGSTEP_NONSINGULAR_M_MATRIX,
              "just above");
  expect_kind(band((Band){n, -1.1, edge, -0.9, PETSC_FALSE}), LONGSTEP_SINGULAR_M_MATRIX, "on the edge");
  expect_kind(band((Band){n, -1.1, edge - 1e-6, -0.9, PETSC_FALSE}), LONGSTEP_NOT_M_MATRIX, "just below");
  expect_kind(by_rows(3, (double[]){2, -1, 0, 0, 1, -1, 0, -1, 1}), LONGSTEP_SINGULAR_M_MATRIX,
              "a closed class");
  expect_kind(by_rows(2, (double[]){1, -5, 0, 1}), LONGSTEP_NONSINGULAR_M_MATRIX, "a triangle");
  expect_kind(by_rows(2, (double[]){0, -1, 0, 0}), LONGSTEP_SINGULAR_M_MATRIX, "a Jordan block");
  expect_kind(by_rows(2, (double[]){0, -1, -1, 0}), LONGSTEP_NOT_M_MATRIX, "an exchange");
}
END_TEST

/* With c = D / h^2, the limit h^2 / (2 D) is 1 / (2 c). */
START_TEST(the_heat_equation_has_its_classical_limits)
{
  const double c = 50;
  LongstepAnalysis analysis = analyse(band((Band){32, -c, 2 * c, -c, PETSC_TRUE}), NULL, 100);
  Mat diagonal = band((Band){32, 0, 2 * c, 0, PETSC_TRUE});
  LongstepSpectrum spectrum;
  double step;
  OK(LongstepAnalysisCreateSpectrum(analysis, &spectrum));
  for (int k = 0; k < 3; k++) {
    const double theta = k / 4.0, rate = 2 * c * (1 - 2 * theta);
    OK(LongstepSpectrumGetThetaStep(&spectrum, theta, &step));
    expect_near(1 / step, rate, 1e-10);
    OK(LongstepAnalysisGetSamarskiiStep(analysis, NULL, theta, &step));
    expect_near(1 / step, rate, 1e-8);
    OK(LongstepAnalysisGetSamarskiiStep(analysis, diagonal, 2 * theta, &step));
    expect_near(1 / step, rate, 1e-8);
  }
  OK(LongstepAnalysisGetContractiveStep(analysis, &step));
  expect_near(step * 2 * c, 1, 1e-8);
  OK(MatDestroy(&diagonal));
  OK(LongstepSpectrumDestroy(&spectrum));
  OK(LongstepAnalysisDestroy(&analysis));
}
END_TEST

/* With an inflow, every eigenvalue of upwind is v / h, which would allow twice Courant's step. */
START_TEST(upwind_is_safe_up_to_courants_step)
{
  const double rate = 8, c = 3;
  for (int ring = 0; ring < 2; ring++) {
    LongstepAnalysis analysis = analyse(band((Band){50, -rate, rate, 0, (PetscBool)ring}), NULL, 100);
    double step;
    OK(LongstepAnalysisGetContractiveStep(analysis, &step));
    expect_near(step * rate, 1, 2e-3);
    OK(LongstepAnalysisDestroy(&analysis));
  }
  LongstepAnalysis analysis = analyse(band((Band){50, -rate - c, rate + 2 * c, -c, PETSC_TRUE}),
                                      band((Band){50, 0, 2, 0, PETSC_TRUE}), 100);
  Mat diffusion = band((Band){50, -c, 2 * c, -c, PETSC_TRUE});
  for (int given = 0; given < 2; given++) {
    PetscBool monotone;
    double step;
    OK(LongstepAnalysisGetMonotoneStep(analysis, given ? diffusion : NULL, &step, &monotone));
    expect_near(step, 2 / rate, 1e-12);
    expect(monotone, "both parts are Z-matrices");
  }
  OK(MatDestroy(&diffusion));
  OK(LongstepAnalysisDestroy(&analysis));
}
END_TEST

/* For the Laplacian its eigenvalues are 1 - cos(k pi / (n + 1)). */
START_TEST(jacobi_has_its_known_best_tau)
{
  const PetscInt n = 30;
  Mat A = band((Band){n, -1, 2, -1, PETSC_FALSE});
  LongstepSpectrum spectrum;
  double tau, radius;
  PC pc;
  OK(PCCreate(PETSC_COMM_WORLD, &pc));
  OK(PCSetType(pc, PCJACOBI));
  OK(PCSetOperators(pc, A, A));
  LongstepAnalysis analysis = analyse(A, NULL, 100);
  OK(LongstepAnalysisCreatePCSpectrum(analysis, pc, &spectrum));
  OK(LongstepSpectrumGetBestTau(&spectrum, &tau, &radius));
  expect_near(tau, 1, 1e-12);
  expect_near(radius, cos(PETSC_PI / (double)(n + 1)), 1e-12);
  OK(LongstepSpectrumDestroy(&spectrum));
  OK(LongstepAnalysisDestroy(&analysis));
  OK(PCDestroy(&pc));
  OK(LongstepSpectrumGetBestTau(&(LongstepSpectrum){2, (double[]){3, 3}, (double[]){4, -4}, PETSC_TRUE}, &tau,
                                &radius));
  expect_near(tau, 3.0 / 25, 1e-12);
  expect_near(radius, 0.8, 1e-12);
  OK(LongstepSpectrumGetBestTau(&(LongstepSpectrum){2, (double[]){3, -1}, (double[]){0, 0}, PETSC_TRUE}, &tau,
                                &radius));
  expect(isnan(tau), "no tau suits both signs");
}
END_TEST

static PetscErrorCode multiply(Mat shell, Vec x, Vec y)
{
  Mat A;
  OK(MatShellGetContext(shell, &A));
  return MatMult(A, x, y);
}

static PetscErrorCode multiply_transpose(Mat shell, Vec x, Vec y)
{
  Mat A;
  OK(MatShellGetContext(shell, &A));
  return MatMultTranspose(A, x, y);
}

START_TEST(a_shell_gives_what_it_can)
{
  Mat A = band((Band){40, -1.5, 2, -0.5, PETSC_TRUE}), shell;
  for (int k = 0; k < 3; k++) {
    const int small = k == 0, transposes = k == 1;
    LongstepRectangle rectangle = {0};
    LongstepEntries entries = {0};
    OK(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 40, 40, A, &shell));
    OK(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))multiply));
    if (transposes) OK(MatShellSetOperation(shell, MATOP_MULT_TRANSPOSE, (void (*)(void))multiply_transpose));
    LongstepAnalysis analysis = analyse(shell, NULL, small ? 40 : 39);
    expect_near(radius_of(analysis), 4, 1e-9);
    if (small) {
      OK(LongstepAnalysisGetEntries(analysis, &entries));
      expect_near(entries.nonsymmetry, 0.25, 1e-15);
    } else {
      expect_error(LongstepAnalysisGetEntries(analysis, &entries), "only up to the dense limit");
    }
    if (small || transposes) {
      OK(LongstepAnalysisGetRectangle(analysis, PETSC_FALSE, &rectangle));
      expect_near(rectangle.height, 1, 1e-9);
    } else {
      expect_error(LongstepAnalysisGetRectangle(analysis, PETSC_FALSE, &rectangle), "no transpose");
    }
    OK(LongstepAnalysisDestroy(&analysis));
  }
  OK(MatDestroy(&A));
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("analysis", the_reaction_of_the_lectures_has_their_norms,
               the_rectangle_of_a_long_band_is_exact, too_few_products_are_admitted, a_mass_matrix_counts,
               one_cycle_is_irreducible_until_an_edge_is_cut, m_matrices_are_told_without_dominance,
               the_heat_equation_has_its_classical_limits, upwind_is_safe_up_to_courants_step,
               jacobi_has_its_known_best_tau, a_shell_gives_what_it_can);
}
