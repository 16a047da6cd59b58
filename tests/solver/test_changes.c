/* A TS that has solved one problem solves a changed one as a new TS would: nothing stale survives. */
#include "small.h"

static const double A[] = {2, -1.5, -0.5, 3}, M[] = {2, 0, 0, 1};
static const char *const METHODS[] = {"ebk",
                                      "exprb",
                                      "ros2",
                                      "ros2 -ts_jacobian symmetric",
                                      "ros2 -ts_jacobian amf_row",
                                      "asode -ts_jacobian diagonal",
                                      "msplit",
                                      "split",
                                      "split -ts_split_scheme peaceman"};
enum { METHOD_COUNT = PETSC_STATIC_ARRAY_LENGTH(METHODS) };

/* Here the Jacobian of the small system stands for A. */
static TS declare(const Small *s)
{
  TS ts;
  OK(LongstepInitializePackage());
  OK(TSCreate(PETSC_COMM_WORLD, &ts));
  OK(TSLongstepSetLinearOperators(ts, s->jacobian, s->mass));
  OK(TSLongstepSetSource(ts, 0, NULL, NULL, NULL, NULL));
  OK(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  OK(TSSetFromOptions(ts));
  return ts;
}

static void advance(TS ts, double from, double to, Vec y)
{
  OK(TSSetTime(ts, from));
  OK(TSSetMaxTime(ts, to));
  OK(TSSetTimeStep(ts, 0.125));
  OK(TSSolve(ts, y));
}

/* Takes both the used and a new TS over the second interval, destroys them, and gives their distance. */
static double compare(TS used, TS fresh, Small *s)
{
  PetscReal distance;
  Vec y;
  OK(VecDuplicate(s->y, &y));
  OK(VecCopy(s->y, y));
  advance(used, 0.25, 0.5, s->y);
  advance(fresh, 0.25, 0.5, y);
  OK(VecAXPY(y, -1, s->y));
  OK(VecNorm(y, NORM_INFINITY, &distance));
  OK(VecDestroy(&y));
  OK(TSDestroy(&used));
  OK(TSDestroy(&fresh));
  small_destroy(s);
  return distance;
}

static void use_method(const char *method)
{
  use_options("-ts_jacobian full -ts_split_scheme strang -ts_adapt_type none -ts_rtol 1e-10 -ts_type %s",
              method);
}

START_TEST(declared_matrices_may_be_changed_or_replaced)
{
  for (int k = 0; k < 4 * METHOD_COUNT; k++) {
    const int mass = k % 2, replaced = k / 2 % 2;
    Small s = {.n = 2, .J = A, .M = M, .start = {1, 0.5}};
    Mat *changed = mass ? &s.mass : &s.jacobian, copy;
    small_create(&s);
    use_method(METHODS[k / 4]);
    TS ts = declare(&s);
    advance(ts, 0, 0.25, s.y);
    if (replaced) {
      OK(MatDuplicate(*changed, MAT_COPY_VALUES, &copy));
      OK(MatDestroy(changed));
      *changed = copy;
    }
    OK(MatScale(*changed, 3));
    if (replaced) OK(TSLongstepSetLinearOperators(ts, s.jacobian, s.mass));
    const double distance = compare(ts, declare(&s), &s);
    expect(distance < 1e-8, "%s, %s %s: off by %g", METHODS[k / 4], mass ? "M" : "A",
           replaced ? "replaced" : "scaled", distance);
  }
}
END_TEST

/* A penalty row, as for a boundary value, must not hide a change of the others. */
START_TEST(a_small_entry_may_change_beside_a_huge_one)
{
  double J[] = {-1e30, 0, 0, -1};
  Small s = {.n = 2, .J = J, .start = {0, 1}};
  small_create(&s);
  use_method("ros1");
  TS ts = small_ts(&s, TSROS1, 1, 1e-8);
  advance(ts, 0, 0.25, s.y);
  J[3] *= 100;
  OK(MatScale(s.jacobian, 100));
  expect_below(compare(ts, small_ts(&s, TSROS1, 1, 1e-8), &s), 1e-12);
}
END_TEST

START_TEST(the_mass_of_the_callbacks_may_change_between_solves)
{
  double mass = 2;
  Small s = {.n = 1, .J = (double[]){-1}, .M = &mass, .start = {1}};
  small_create(&s);
  use_method("ros2");
  TS ts = small_ts(&s, TSROS2, 1, 1e-8);
  advance(ts, 0, 0.25, s.y);
  mass *= 3;
  OK(MatScale(s.mass, 3));
  expect_below(compare(ts, small_ts(&s, TSROS2, 1, 1e-8), &s), 1e-12);
}
END_TEST

/* (1 + t) y' = -y */
static PetscErrorCode heavier(PETSC_UNUSED TS ts, PetscReal t, Vec y, Vec rate, Vec F,
                              PETSC_UNUSED void *context)
{
  return VecWAXPY(F, 1 + t, rate, y);
}

START_TEST(a_mass_that_changes_during_a_solve_is_refused)
{
  for (int k = 0; k < 2; k++) {
    Small s = {.n = 1, .J = (double[]){-1}, .start = {1}};
    small_create(&s);
    TS ts = small_ts(&s, k ? TSEXPRB : TSROS2, 1, 1e-6);
    OK(TSSetIFunction(ts, NULL, heavier, NULL));
    expect_error(TSSolve(ts, s.y), "constant mass");
    OK(TSDestroy(&ts));
    small_destroy(&s);
  }
}
END_TEST

Suite *test_suite(void)
{
  return SUITE(
      "changes", declared_matrices_may_be_changed_or_replaced, a_small_entry_may_change_beside_a_huge_one,
      the_mass_of_the_callbacks_may_change_between_solves, a_mass_that_changes_during_a_solve_is_refused);
}
