/* TSEBK, given callbacks only, against a dense reference. */
#include "fixture.h"

static void solve(Form form, Mass mass, double on, double off)
{
  Fixture f;
  fixture_create(&f, CONVECTIVE, mass);
  f.on = on;
  f.off = off;
  TS ts = fixture_ts(&f, TSEBK, form, 1, 1e-7);
  OK(TSSolve(ts, f.y));
  const double error = fixture_error(&f, 1);
  OK(TSDestroy(&ts));
  fixture_destroy(&f);
  expect(error <= 1e-7, "form %d, mass %d, source on [%g, %g): error %g", form, mass, on, off, error);
}

START_TEST(every_form_of_a_problem_meets_the_tolerance)
{
  for (Form form = 0; form < FORMS; form++) solve(form, NO_MASS, 0, INFINITY);
  solve(IMPLICIT_FORM, FULL_MASS, 0, INFINITY);
  solve(BOTH_FORMS, DIAGONAL_MASS, 0, INFINITY);
}
END_TEST

START_TEST(the_tolerance_holds_across_a_jump_and_a_pulse)
{
  for (int space = 0; space < 2; space++) {
    use_options("-ts_krylov_space %s", space ? "shift_invert" : "polynomial");
    solve(RHS_FORM, NO_MASS, 0.37, INFINITY);
    solve(RHS_FORM, NO_MASS, 0.61, 0.64);
  }
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("ebk", every_form_of_a_problem_meets_the_tolerance,
               the_tolerance_holds_across_a_jump_and_a_pulse);
}
