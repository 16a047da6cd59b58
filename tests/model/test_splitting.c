/* Splittings and approximate factorisations on a grid, with parts that are cut from the Jacobian or named. */
#include "fixture.h"
#include <longstep/longstep.h>

/* With constant coefficients on a periodic grid, all parts commute. */
static const char TORUS[] =
    "grid: {x: {from: 0, to: 1, cells: 9, periodic: true}, y: {from: 0, to: 1, cells: 8, periodic: true}}\n"
    "discretization: upwind\n"
    "fields: {u: {diffusion: [0.01, 0.002], velocity: [1, -0.5], initial: abs(x-0.5)+abs(y-0.5) < 0.3}}\n";

static TS solver(Fixture f, Mat A, const char *type, double step, double end, Vec y)
{
  TS ts;
  OK(LongstepInitializePackage());
  OK(model_initial_state(f.model, 0, y));
  OK(TSCreate(PETSC_COMM_WORLD, &ts));
  OK(TSSetDM(ts, model_dm(f.model)));
  OK(TSSetSolution(ts, y));
  OK(TSLongstepSetLinearOperators(ts, A, NULL));
  OK(TSLongstepSetSource(ts, 0, NULL, NULL, NULL, NULL));
  use_options("-ts_type %s -ts_adapt_type none " STEP_OPTION " %.17g -ts_max_time %.17g", type, step, end);
  use_options("-ts_exact_final_time matchstep -ts_rtol 1e-11");
  OK(TSSetFromOptions(ts));
  return ts;
}

static PetscInt solve(Fixture f, const char *type, double step, double end, Vec y)
{
  PetscInt steps;
  TS ts = solver(f, model_operator(f.model), type, step, end, y);
  OK(TSSolve(ts, NULL));
  OK(TSGetStepNumber(ts, &steps));
  OK(TSDestroy(&ts));
  return steps;
}

START_TEST(splitting_is_exact_for_commuting_parts_and_only_for_those)
{
  const char *const schemes[] = {"sequential", "strang", "weighted"};
  for (int commute = 0; commute < 2; commute++) {
    Fixture f = fixture_create(TORUS, commute ? NULL : WITH("fields.u.velocity.0=y"));
    Vec exact = fixture_vector(f), y = fixture_vector(f);
    solve(f, TSEBK, 0.3, 0.3, exact);
    for (int i = 0; i < 6; i++) {
      use_options("-ts_split_scheme %s -ts_split_by %s", schemes[i / 2], i % 2 ? "axis" : "process");
      solve(f, TSSPLIT, 0.3, 0.3, y);
      const double error = largest_difference(y, exact);
      expect(commute ? error < 1e-10 : error > 1e-4, "case %d: error %g", i, error);
    }
    OK(VecDestroy(&exact));
    OK(VecDestroy(&y));
    fixture_destroy(&f);
  }
}
END_TEST

/* The limit is 1 / (|v_x| / h_x + |v_y| / h_y) = 1 / 13. */
START_TEST(msplit_finds_its_limit_and_stays_positive_there)
{
  Fixture f = fixture_create(TORUS, NULL);
  Vec y = fixture_vector(f);
  PetscReal least;
  for (int steps = 1; steps <= 4; steps += 3) {
    expect(solve(f, TSMSPLIT, 100, steps / 13.0 * (1 - 1e-12), y) == steps, "a step below the limit");
    OK(VecMin(y, NULL, &least));
    expect(least >= 0, "y falls to %g", least);
  }
  expect(solve(f, TSMSPLIT, 100, 1.05 / 13, y) == 2, "a step above the limit");
  OK(VecDestroy(&y));
  fixture_destroy(&f);
}
END_TEST

static PetscErrorCode linear_force(PETSC_UNUSED PetscReal t, Vec y, Vec f, void *context)
{
  OK(MatMult(context, y, f));
  return VecScale(f, -1);
}

static PetscErrorCode lend(PETSC_UNUSED PetscReal t, PETSC_UNUSED Vec y, Mat *A, void *context)
{
  *A = context;
  return PETSC_SUCCESS;
}

/* One step of ROS1 solves W k = -h A y. Gives ||(W - I - h A) k|| / ||k||. */
static double factorisation_error(Fixture f, const char *kind, double h)
{
  const Mat A = model_operator(f.model);
  Vec y = fixture_vector(f), k = fixture_vector(f), defect = fixture_vector(f);
  PetscReal error, size;
  Mat parts[2];
  OK(model_assemble_terms(f.model, TERM_DIFFUSION, &parts[0]));
  OK(model_assemble_terms(f.model, TERM_DECAY, &parts[1]));
  use_options("-ts_jacobian %s", kind);
  TS ts = solver(f, A, TSROS1, h, h, y);
  OK(TSLongstepSetParts(ts, LONGSTEP_SPLIT_PROCESS, 2,
                        (LongstepPart[]){{linear_force, lend, parts[0], PETSC_TRUE, PETSC_FALSE},
                                         {linear_force, lend, parts[1], PETSC_TRUE, PETSC_FALSE}}));
  OK(VecCopy(y, k));
  OK(TSSolve(ts, NULL));
  OK(VecAYPX(k, -1, y));
  OK(MatMult(A, y, defect));
  OK(VecAYPX(defect, h, k));
  OK(VecNorm(defect, NORM_2, &error));
  OK(VecNorm(k, NORM_2, &size));
  OK(TSDestroy(&ts));
  for (int i = 0; i < 2; i++) OK(MatDestroy(&parts[i]));
  Vec *const vectors[] = {&y, &k, &defect};
  for (int i = 0; i < 3; i++) OK(VecDestroy(vectors[i]));
  return error / size;
}

START_TEST(the_error_of_amf_plus_grows_linearly_where_that_of_amf_grows_quadratically)
{
  const char *const kinds[] = {"amf", "amf_column", "amf_row"};
  Fixture f = fixture_create(
      "grid: {x: {from: 0, to: 1, cells: 20}}\ndiscretization: central\n"
      "fields: {u: {diffusion: 1, decay: 1000*(1+x), initial: x, boundary: {default: {value: 0}}}}",
      NULL);
  for (int i = 0; i < 3; i++) {
    const double growth = log10(factorisation_error(f, kinds[i], 100) / factorisation_error(f, kinds[i], 10));
    expect_near(growth, i ? 1 : 2, 0.05);
  }
  fixture_destroy(&f);
}
END_TEST

START_TEST(a_fixed_step_factors_each_axis_once_by_line_solves)
{
  Fixture f = fixture_create(TORUS, NULL);
  Vec y = fixture_vector(f);
  LongstepStatistics work;
  const char *text;
  use_options("-ts_jacobian amf -ts_split_by axis");
  TS ts = solver(f, model_operator(f.model), TSROS2, 0.01, 0.1, y);
  OK(TSSolve(ts, NULL));
  OK(TSLongstepGetStatistics(ts, &work, NULL));
  OK(TSLongstepGetDescription(ts, &text));
  expect(work.factorizations == 2 && work.linear_solves == 40, "%d factorisations", (int)work.factorizations);
  expect(strstr(text, "line"), "%s", text);
  OK(TSDestroy(&ts));
  OK(VecDestroy(&y));
  fixture_destroy(&f);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("splitting", splitting_is_exact_for_commuting_parts_and_only_for_those,
               msplit_finds_its_limit_and_stays_positive_there,
               the_error_of_amf_plus_grows_linearly_where_that_of_amf_grows_quadratically,
               a_fixed_step_factors_each_axis_once_by_line_solves);
}
