/* Restarts, shell matrices, deflation and limits of the Krylov engine, against Fourier's method. */
#include "ring.h"

static LongstepKrylov engine(Mat A, Mat M, double tolerance)
{
  LongstepKrylov krylov;
  OK(LongstepKrylovCreate(PETSC_COMM_WORLD, &krylov));
  OK(LongstepKrylovSetOperators(krylov, A, M));
  OK(LongstepKrylovSetTolerance(krylov, tolerance));
  OK(LongstepKrylovSetFromOptions(krylov));
  return krylov;
}

static LongstepStatistics spread(Ring *ring, Mat A, double t, double tolerance)
{
  LongstepKrylov krylov = engine(A, ring->M, tolerance);
  LongstepStatistics work;
  ring_spike(ring, 0, ring->y);
  OK(LongstepKrylovExp(krylov, t, ring->y, ring->y));
  OK(LongstepKrylovGetStatistics(krylov, &work));
  OK(LongstepKrylovDestroy(&krylov));
  expect_below(ring_error(ring, t, ring->y), tolerance);
  expect_below(work.error_estimate, tolerance);
  return work;
}

START_TEST(small_bases_meet_the_tolerance_where_one_basis_needs_over_100_vectors)
{
  const int sizes[] = {5, 10, 30};
  Ring ring;
  ring_create(&ring, 300, 1e-4, 1, PETSC_FALSE);
  for (int space = 0; space < 2; space++) {
    const double tolerance = space ? 1e-3 : 1e-5;
    use_redundant_solvers();
    use_options("-krylov_space %s -krylov_max_basis 300", space ? "shift_invert" : "polynomial");
    const LongstepStatistics whole = spread(&ring, ring.A, 0.4, tolerance);
    expect(whole.restarts == 0 && whole.krylov_steps > 100, "%d steps", (int)whole.krylov_steps);
    for (int i = 0; i < 3; i++) {
      use_options("-krylov_max_basis %d", sizes[i]);
      const LongstepStatistics work = spread(&ring, ring.A, 0.4, tolerance);
      expect(work.krylov_steps <= sizes[i] * (work.restarts + 1), "a basis exceeds %d vectors", sizes[i]);
    }
  }
  ring_destroy(&ring);
}
END_TEST

/* Shift-and-invert converges slowly and unevenly on these, and must not stop at a dip of its estimate. */
START_TEST(barely_damped_waves_meet_the_tolerance)
{
  use_redundant_solvers();
  use_options("-krylov_space shift_invert");
  for (int i = 0; i < 6; i++) {
    Ring ring;
    ring_create(&ring, 120, 1e-4 * (1 + i % 3), 1 + 0.3 * i, PETSC_FALSE);
    (void)spread(&ring, ring.A, 1, i % 2 ? 1e-3 : 1e-5);
    ring_destroy(&ring);
  }
}
END_TEST

START_TEST(stiffness_decides_the_space)
{
  Ring ring;
  ring_create(&ring, 400, 1, 1, PETSC_FALSE);
  expect(spread(&ring, ring.A, 1e-5, 1e-8).linear_solves == 0, "solves on a mild problem");
#if HAS_PARALLEL_LU
  const LongstepStatistics stiff = spread(&ring, ring.A, 0.1, 1e-8);
  expect(stiff.factorizations == 1 && stiff.matvecs < 40, "%d products", (int)stiff.matvecs);
#else /* several ranks must solve by iteration, which pays only on a longer interval */
  expect(spread(&ring, ring.A, 10, 1e-8).linear_solves > 0, "no solves on a stiff problem");
#endif
  ring_destroy(&ring);
}
END_TEST

START_TEST(a_shell_matrix_works_in_both_spaces)
{
  Ring ring;
  ring_create(&ring, 50, 0.01, 1, PETSC_TRUE);
  Mat shell = hide_entries(ring.A);
  spread(&ring, shell, 0.2, 1e-7);
  use_options("-krylov_space shift_invert");
  spread(&ring, shell, 0.2, 1e-7);
  OK(MatDestroy(&shell));
  ring_destroy(&ring);
}
END_TEST

/* A constant is in the null space of A, so a source along it is simply integrated. */
START_TEST(dependent_sources_deflate_and_break_down_cleanly)
{
  for (int space = 0; space < 2; space++) {
    LongstepStatistics work;
    PetscReal low, high;
    Ring ring;
    Vec ones;
    use_options("-krylov_space %s", space ? "shift_invert" : "polynomial");
    ring_create(&ring, 64, 0x1p-8, 1, PETSC_FALSE);
    OK(VecDuplicate(ring.y, &ones));
    OK(VecSet(ones, 1));
    LongstepKrylov krylov = engine(ring.A, NULL, 1e-10);
    OK(LongstepKrylovPhi(krylov, 2, 4, (Vec[]){NULL, ones, ones, ones}, ring.y));
    OK(LongstepKrylovGetStatistics(krylov, &work));
    OK(VecMin(ring.y, NULL, &low));
    OK(VecMax(ring.y, NULL, &high));
    expect_near(low, 2 + 2 + 8.0 / 6, 1e-11);
    expect_near(high, low, 1e-11);
    expect(work.krylov_steps == 1, "%d steps", (int)work.krylov_steps);

    ring_spike(&ring, 0, ring.y); /* and nothing of that solve is left in the next */
    OK(LongstepKrylovExp(krylov, 0.1, ring.y, ring.y));
    expect_below(ring_error(&ring, 0.1, ring.y), 1e-10);
    OK(LongstepKrylovDestroy(&krylov));
    OK(VecDestroy(&ones));
    ring_destroy(&ring);
  }
}
END_TEST

START_TEST(the_restart_limit_is_a_failure_that_leaves_the_result_alone)
{
  Ring ring;
  ring_create(&ring, 100, 1e-3, 1, PETSC_FALSE);
  use_options("-krylov_space polynomial -krylov_max_basis 5 -krylov_max_restarts 2");
  LongstepKrylov krylov = engine(ring.A, NULL, 1e-8);
  ring_spike(&ring, 0, ring.y);
  expect_error(LongstepKrylovExp(krylov, 1, ring.y, ring.y), "stopped at t = 0.00");
  expect_below(ring_error(&ring, 0, ring.y), 1e-15);
  OK(LongstepKrylovDestroy(&krylov));
  ring_destroy(&ring);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("restarts", small_bases_meet_the_tolerance_where_one_basis_needs_over_100_vectors,
               barely_damped_waves_meet_the_tolerance, stiffness_decides_the_space,
               a_shell_matrix_works_in_both_spaces, dependent_sources_deflate_and_break_down_cleanly,
               the_restart_limit_is_a_failure_that_leaves_the_result_alone);
}
