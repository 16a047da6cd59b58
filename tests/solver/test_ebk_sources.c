/* The compression of sources by ebk, against manufactured solutions. */
#include "ring.h"

static double complex standing(double x, double complex t)
{
  return ccos(40 * t) * exp(sin(2 * M_PI * x));
}

/* No few directions hold a bump that travels. */
static double complex travelling(double x, double complex t)
{
  return cexp(30 * (ccos(2 * M_PI * (x - t)) - 1));
}

static double complex late_pulse(double x, double complex t)
{
  return cexp(-(t - 0.8) * (t - 0.8) * 400) * (2 + cos(2 * M_PI * x));
}

static LongstepStatistics solve(Profile1D solution, PetscBool mass, double tolerance, double *error)
{
  LongstepStatistics work;
  Ring ring;
  ring_create(&ring, 60, 0.02, 0.5, mass);
  ring.solution = solution;
  TS ts = ring_ts(&ring, 1, tolerance);
  OK(TSSolve(ts, NULL));
  OK(TSLongstepGetStatistics(ts, &work, NULL));
  *error = ring_error(&ring, 1, ring.y);
  OK(TSDestroy(&ts));
  ring_destroy(&ring);
  return work;
}

START_TEST(oscillating_travelling_and_late_sources_meet_the_tolerance)
{
  const Profile1D solutions[] = {standing, travelling, late_pulse};
  for (int i = 0; i < 6; i++) {
    double error;
    use_redundant_solvers();
    use_options("-ts_krylov_space %s", i % 2 ? "shift_invert" : "polynomial");
    const LongstepStatistics work = solve(solutions[i / 2], i % 2, 1e-7, &error);
    expect(error <= 1e-7 && work.error_estimate <= 1e-7, "case %d: error %g, estimate %g", i, error,
           work.error_estimate);
  }
}
END_TEST

START_TEST(a_fixed_sample_count_has_order_four_and_its_error_is_reported)
{
  double coarse, fine, truncated;
  use_options("-ts_ebk_rank 2 -ts_ebk_samples 100");
  expect(solve(standing, PETSC_FALSE, 1e-10, &coarse).error_estimate > coarse, "the error is understated");
  use_options("-ts_ebk_samples 199");
  solve(standing, PETSC_FALSE, 1e-10, &fine);
  expect_near(log2(coarse / fine), 4, 0.5);
  use_options("-ts_ebk_window 0.25 -ts_ebk_rank 1");
  const LongstepStatistics work = solve(standing, PETSC_FALSE, 1e-10, &truncated);
  expect(work.restarts == 3 && truncated > 1e-4 && work.error_estimate > truncated, "rank 1: error %g",
         truncated);
}
END_TEST

static PetscErrorCode standing_weights(PetscReal t, PetscScalar weights[], PETSC_UNUSED void *context)
{
  weights[0] = -40 * sin(40 * t);
  weights[1] = cos(40 * t);
  return PETSC_SUCCESS;
}

START_TEST(a_declared_problem_needs_no_callback)
{
  Ring ring;
  Vec terms[2];
  ring_create(&ring, 60, 0.02, 0.5, PETSC_TRUE);
  ring.solution = standing;
  TS ts = ring_ts(&ring, 1, 1e-9);
  for (int k = 0; k < 2; k++) {
    OK(VecDuplicate(ring.y, &terms[k]));
    OK(MatMult(k ? ring.A : ring.M, ring.y, terms[k]));
  }
  OK(TSLongstepSetLinearOperators(ts, ring.A, ring.M));
  OK(TSLongstepSetSource(ts, 2, terms, standing_weights, NULL, NULL));
  OK(TSSolve(ts, NULL));
  expect_below(ring_error(&ring, 1, ring.y), 1e-9);
  expect(ring.evaluations == 0, "%d evaluations", ring.evaluations);
  for (int k = 0; k < 2; k++) OK(VecDestroy(&terms[k]));
  OK(TSDestroy(&ts));
  ring_destroy(&ring);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("ebk_sources", oscillating_travelling_and_late_sources_meet_the_tolerance,
               a_fixed_sample_count_has_order_four_and_its_error_is_reported,
               a_declared_problem_needs_no_callback);
}
