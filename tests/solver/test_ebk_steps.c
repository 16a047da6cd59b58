/* ebk under the controls of a TS, against Fourier's method. */
#include "ring.h"

static const double TOLERANCE = 1e-7;
static Ring ring;

static TS start(double end)
{
  ring_create(&ring, 80, 0.01, 1, PETSC_FALSE);
  return ring_ts(&ring, end, TOLERANCE);
}

static PetscInt64 finish(TS ts)
{
  LongstepStatistics work;
  OK(TSLongstepGetStatistics(ts, &work, NULL));
  OK(TSDestroy(&ts));
  ring_destroy(&ring);
  return work.matvecs;
}

START_TEST(interpolation_keeps_the_tolerance_anywhere_in_a_step)
{
  const double shares[] = {0.7, 0.01, 0.3, 1e-4};
  for (int space = 0; space < 2; space++) {
    use_options("-ts_krylov_space %s -ts_krylov_max_basis 30", space ? "shift_invert" : "polynomial");
    TS ts = start(0.5);
    Vec y;
    OK(VecDuplicate(ring.y, &y));
    PetscReal to = 0;
    while (to < 0.5) {
      const PetscReal from = to;
      OK(TSStep(ts));
      OK(TSGetTime(ts, &to));
      for (int i = 0; i < 4; i++) {
        OK(TSInterpolate(ts, from + shares[i] * (to - from), y));
        expect_below(ring_error(&ring, from + shares[i] * (to - from), y), TOLERANCE);
      }
    }
    expect_below(ring_error(&ring, 0.5, ring.y), TOLERANCE);
    OK(VecDestroy(&y));
    finish(ts);
  }
}
END_TEST

START_TEST(fixed_steps_and_time_spans_share_one_basis)
{
  PetscReal span[] = {0, 0.1, 0.25, 0.5};
  PetscInt count, steps;
  Vec *states;
  use_options("-ts_krylov_space polynomial");
  TS ts = start(0.5);
  OK(TSSolve(ts, NULL));
  const PetscInt64 one_step = finish(ts);

  ts = start(0.5);
  OK(TSSetTimeSpan(ts, 4, span));
  OK(TSSolve(ts, NULL));
  OK(TSGetTimeSpanSolutions(ts, &count, &states));
  expect(count == 4, "%d states", (int)count);
  for (int k = 0; k < 4; k++) expect_below(ring_error(&ring, span[k], states[k]), TOLERANCE);
  expect_below(finish(ts), one_step + 3);

  use_options("-ts_adapt_type none -ts_dt 0.01");
  ts = start(0.5);
  OK(TSSolve(ts, NULL));
  OK(TSGetStepNumber(ts, &steps));
  expect(steps == 50, "%d steps", (int)steps);
  expect_below(ring_error(&ring, 0.5, ring.y), TOLERANCE);
  expect_below(finish(ts), one_step + 3);
}
END_TEST

START_TEST(a_second_solve_goes_on_or_starts_afresh)
{
  TS ts = start(0.1);
  OK(TSSolve(ts, NULL));
  OK(TSSetMaxTime(ts, 0.3));
  OK(TSSolve(ts, NULL));
  expect_below(ring_error(&ring, 0.3, ring.y), TOLERANCE);
  ring_spike(&ring, 0, ring.y);
  OK(TSSetTime(ts, 0.25));
  OK(TSSolve(ts, NULL));
  expect_below(ring_error(&ring, 0.05, ring.y), TOLERANCE);
  finish(ts);
}
END_TEST

static PetscErrorCode square(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec y, Vec f,
                             PETSC_UNUSED void *context)
{
  return VecPointwiseMult(f, y, y);
}

static PetscErrorCode growing_decay(PETSC_UNUSED TS ts, PetscReal t, Vec y, Vec f, PETSC_UNUSED void *context)
{
  return VecAXPBY(f, -t, 0, y);
}

START_TEST(problems_that_do_not_fit_are_refused)
{
  for (int i = 0; i < 2; i++) {
    TS ts = start(1);
    OK(TSSetRHSFunction(ts, NULL, i ? growing_decay : square, NULL));
    expect_error(TSSolve(ts, NULL), i ? "changes in time" : "not linear");
    finish(ts);
  }
}
END_TEST

START_TEST(a_limit_gives_a_negative_reason_and_the_time_reached)
{
  TSConvergedReason reason;
  const char *failure;
  PetscReal t;
  use_options("-ts_krylov_space polynomial -ts_krylov_max_basis 10 -ts_krylov_max_restarts 1 "
              "-ts_error_if_step_fails 0");
  TS ts = start(1);
  OK(TSSolve(ts, NULL));
  OK(TSGetConvergedReason(ts, &reason));
  OK(TSLongstepGetFailure(ts, &failure));
  OK(TSGetTime(ts, &t));
  expect(reason < 0 && t > 0 && t < 1 && strstr(failure, "limit of 1 restarts"), "'%s' at %g", failure, t);
  expect_below(ring_error(&ring, t, ring.y), TOLERANCE);
  finish(ts);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("ebk_steps", interpolation_keeps_the_tolerance_anywhere_in_a_step,
               fixed_steps_and_time_spans_share_one_basis, a_second_solve_goes_on_or_starts_afresh,
               problems_that_do_not_fit_are_refused, a_limit_gives_a_negative_reason_and_the_time_reached);
}
