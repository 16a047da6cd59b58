/* Hard inputs of the stepping methods. Each has one unknown, so most ranks have none. */
#include "small.h"

static const struct {
  const char *type, *options;
  int order;
} METHODS[] = {{TSEXPEULER, "", 1},
               {TSEE2, "", 2},
               {TSEXPRB, "-ts_exprb_order 2", 2},
               {TSEXPRB, "-ts_exprb_order 3", 3},
               {TSEXPRB, "-ts_exprb_order 4", 4},
               {TSROS1, "", 1},
               {TSROS2, "", 2},
               {TSASODE, "", 2},
               {TSMSPLIT, "", 1},
               {TSSPLIT, "", 2}};
enum {
  METHOD_COUNT = PETSC_STATIC_ARRAY_LENGTH(METHODS),
  EXPONENTIAL_COUNT = 5,
  SETTINGS = METHOD_COUNT + EXPONENTIAL_COUNT
};
static const double MINUS_ONE[] = {-1};

/* Every method, then the exponential ones again in the other space. */
static int use_setting(int setting)
{
  const int k = setting % METHOD_COUNT;
  use_options("-ts_krylov_space %s %s", setting < METHOD_COUNT ? "polynomial" : "shift_invert",
              METHODS[k].options);
  return k;
}

/* The error at t = 1; or NaN after a failure, whose cause is copied. */
static double solve(Small s, TSType type, double tolerance, double exact, char failure[256])
{
  const char *text;
  small_create(&s);
  TS ts = small_ts(&s, type, 1, tolerance);
  OK(TSSolve(ts, s.y));
  OK(TSLongstepGetFailure(ts, &text));
  OK(PetscStrncpy(failure, text, 256));
  const double error = *text ? NAN : small_distance(&s, s.y, &exact);
  OK(TSDestroy(&ts));
  small_destroy(&s);
  return error;
}

static double wave(double t, PETSC_UNUSED int i)
{
  return sin(t);
}

START_TEST(a_mass_and_a_source_leave_the_full_order)
{
  const Small s = {.n = 1, .J = MINUS_ONE, .M = (double[]){2}, .start = {1}, .source = wave};
  const double exact = 1.4 * exp(-0.5) + (sin(1) - 2 * cos(1)) / 5;
  char failure[256];
  for (int setting = 0; setting < SETTINGS; setting++) {
    const int k = use_setting(setting);
    double errors[2];
    for (int level = 0; level < 2; level++) {
      use_options("-ts_adapt_type none " STEP_OPTION " %g", level ? 0.05 : 0.1);
      errors[level] = solve(s, METHODS[k].type, 1e-13, exact, failure);
    }
    const int exact_parts =
        !strcmp(METHODS[k].type, TSSPLIT) && errors[1] < 1e-11; /* there is but one part */
    expect(exact_parts || log2(errors[0] / errors[1]) > METHODS[k].order - 0.15, "%s %s: errors %g, %g %s",
           METHODS[k].type, METHODS[k].options, errors[0], errors[1], failure);
  }
}
END_TEST

START_TEST(a_wrong_jacobian_leaves_the_answer_right)
{
  Small s = {.n = 1, .J = MINUS_ONE, .start = {0.5}, .square = 1};
  char failure[256];
  for (int setting = 0; setting < SETTINGS; setting++) {
    const int k = use_setting(setting);
    const double error = solve(s, METHODS[k].type, 1e-5, 1 / (1 + exp(1)), failure);
    expect(error < (METHODS[k].order == 1 ? 2e-3 : 1e-4), "%s: error %g %s", METHODS[k].type, error, failure);
  }
  small_create(&s);
  TS ts = small_ts(&s, TSEBK, 1, 1e-6);
  expect_error(TSSolve(ts, s.y), "linear");
  OK(TSDestroy(&ts));
  small_destroy(&s);
}
END_TEST

static double spoilt(double t, PETSC_UNUSED int i)
{
  return t > 0.37 ? NAN : 1;
}

START_TEST(nan_from_a_callback_is_a_failure_at_its_time)
{
  char failure[256];
  for (int setting = 0; setting < SETTINGS; setting++) {
    const int k = use_setting(setting);
    const double error =
        solve((Small){.n = 1, .J = MINUS_ONE, .source = spoilt}, METHODS[k].type, 1e-3, 0, failure);
    expect(isnan(error) && strstr(failure, "at t = 0.3") && strstr(failure, "NaN"), "%s: '%s'",
           METHODS[k].type, failure);
  }
}
END_TEST

START_TEST(the_solution_may_have_any_scale)
{
  char failure[256];
  for (int setting = 0; setting < 2 * METHOD_COUNT; setting++) {
    const int k = use_setting(setting / 2);
    const double scale = setting % 2 ? 1e150 : 1e-150;
    use_options("-ts_atol %g", 1e-4 * scale);
    const double error = solve((Small){.n = 1, .J = MINUS_ONE, .start = {scale}}, METHODS[k].type, 1e-4,
                               scale * exp(-1), failure);
    expect(error < 1e-2 * scale, "%s at %g: error %g %s", METHODS[k].type, scale, error, failure);
  }
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("hard_steps", a_mass_and_a_source_leave_the_full_order,
               a_wrong_jacobian_leaves_the_answer_right, nan_from_a_callback_is_a_failure_at_its_time,
               the_solution_may_have_any_scale);
}
