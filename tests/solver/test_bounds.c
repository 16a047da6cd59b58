/* The tolerance, the estimate and the bound against the true error, on random problems and on growing ones.
 */
#include "fixture.h"

enum { PROBLEMS = 240 };
static const char *const SPACES[] = {"polynomial", "shift_invert"};
static uint64_t seed;

static double uniform(double low, double high)
{
  seed = 6364136223846793005U * seed + 1442695040888963407U;
  return low + (high - low) * 0x1p-53 * (double)(seed >> 11U);
}

/* Conductances make the symmetric part, so it is dominant. A triangular one is as far from normal as that
 * allows. */
static void randomize(Fixture *f, Kind kind, Mass mass)
{
  const double scale = pow(10, uniform(0, kind == SKEW ? 1.3 : 2)), contrast = uniform(0, 1);

  memset(f->a, 0, sizeof f->a);
  for (int i = 0; i < SIZE; i++) {
    f->m[i][i] = mass == NO_MASS ? 1 : 0.8 * pow(10, uniform(0, contrast));
    for (int k = 0; k < TERMS; k++) f->values[k][i] = uniform(-1, 1);
    if (kind != SINGULAR && kind != SKEW) f->a[i][i] += uniform(0, 1);
    if (i == 0) continue;
    const double conductance = (kind == SKEW ? 0.01 : 1) * scale * pow(10, uniform(-contrast, 0));
    const double flow = kind == NON_NORMAL                   ? conductance
                        : kind == SKEW || kind == CONVECTIVE ? fmin(scale, 20) * uniform(-0.3, 1)
                                                             : 0;
    f->a[i][i] += conductance;
    f->a[i - 1][i - 1] += conductance;
    f->a[i][i - 1] = -conductance - flow;
    f->a[i - 1][i] = -conductance + flow;
    if (mass == FULL_MASS) f->m[i][i - 1] = f->m[i - 1][i] = uniform(0, 0.3);
  }
  fixture_update(f);
}

typedef struct {
  double error, estimate, error_in_norm;
  LongstepErrorBound bound;
} Outcome;

/* With a source that stops, by ebk; otherwise by the engine. */
static Outcome solve(Fixture *f, double tolerance)
{
  LongstepStatistics work;
  Outcome outcome;

  use_options("-krylov_error_bound -ts_krylov_error_bound -krylov_tolerance %g", tolerance);
  if (f->off > 0 && f->off < 1) {
    TS ts = fixture_ts(f, TSEBK, IMPLICIT_FORM, 1, tolerance);
    OK(TSSolve(ts, f->y));
    OK(TSLongstepGetStatistics(ts, &work, NULL));
    OK(TSLongstepGetErrorBound(ts, &outcome.bound));
    OK(TSDestroy(&ts));
  } else {
    LongstepKrylov krylov;
    OK(LongstepKrylovCreate(PETSC_COMM_WORLD, &krylov));
    OK(LongstepKrylovSetOperators(krylov, f->A, f->M));
    OK(LongstepKrylovSetFromOptions(krylov));
    OK(LongstepKrylovPhi(krylov, 1, f->off > 0 ? TERMS : 1, f->v, f->y));
    OK(LongstepKrylovGetStatistics(krylov, &work));
    OK(LongstepKrylovGetErrorBound(krylov, 1, f->y, &outcome.bound));
    OK(LongstepKrylovDestroy(&krylov));
  }
  outcome.estimate = work.error_estimate;
  outcome.error = fixture_errors(f, 1, outcome.bound.norm, &outcome.error_in_norm);
  return outcome;
}

static void use_space(int space, int basis)
{
  use_redundant_solvers();
  use_options("-krylov_space %s -krylov_max_basis %d", SPACES[space], basis);
  use_options("-ts_krylov_space %s -ts_krylov_max_basis %d", SPACES[space], basis);
}

static double median(double values[], int count)
{
  OK(PetscSortReal(count, values));
  return values[count / 2];
}

/* Each number of ranks takes other problems, and more than one rank takes fewer. */
START_TEST(the_bound_and_the_tolerance_hold_on_random_dissipative_problems)
{
  const int count = PetscGlobalSize == 1 ? PROBLEMS : PROBLEMS / 8;
  double estimates[PROBLEMS], bounds[2][PROBLEMS / 2];

  seed = (uint64_t)PetscGlobalSize;
  for (int i = 0; i < count; i++) {
    const double tolerance = pow(10, uniform(-10, -3)), source = uniform(0, 3);
    Fixture f;
    fixture_create(&f, i % KINDS, i % MASSES);
    randomize(&f, i % KINDS, i % MASSES);
    f.off = source < 1 ? 0 : source < 2 ? INFINITY : uniform(0.1, 0.9);
    use_space(i % 2, uniform(0, 1) < 0.5 ? -1 : (int)uniform(i % 2 ? 20 : 8, 30));
    const Outcome outcome = solve(&f, tolerance);
    fixture_destroy(&f);
    expect(outcome.error <= tolerance, "problem %d: error %g above the tolerance %g", i, outcome.error,
           tolerance);
    expect(outcome.error_in_norm <= outcome.bound.error && isfinite(outcome.bound.error),
           "problem %d: error %g, bound %g", i, outcome.error_in_norm, outcome.bound.error);
    expect(outcome.bound.norm == (i % MASSES ? LONGSTEP_NORM_MASS : LONGSTEP_NORM_2),
           "problem %d: wrong norm", i);
    estimates[i] = outcome.estimate / outcome.error;
    bounds[i % 2][i / 2] = outcome.bound.error / outcome.error_in_norm;
  }
  OK(PetscPrintf(PETSC_COMM_WORLD,
                 "%d problems. Medians over the true error: estimate %.3g; bound %.3g (polynomial), %.3g "
                 "(shift-and-invert)\n",
                 count, median(estimates, count), median(bounds[0], count / 2),
                 median(bounds[1], count / 2)));
  expect(median(estimates, count) >= 1 && median(estimates, count) <= 30,
         "the estimate is far from the error");
}
END_TEST

START_TEST(the_bound_is_sharp_for_a_symmetric_problem_in_both_spaces)
{
  for (int i = 0; i < 2 * MASSES; i++) {
    Fixture f;
    fixture_create(&f, SYMMETRIC, i % MASSES);
    f.off = 0;
    use_space(i % 2, -1);
    const Outcome outcome = solve(&f, 1e-5);
    fixture_destroy(&f);
    expect(outcome.error_in_norm <= outcome.bound.error && outcome.bound.error <= 1e-4, "%d: bound %g", i,
           outcome.bound.error);
  }
}
END_TEST

/* A Markov chain keeps its 1-norm, and its transpose the maximum norm, while the 2-norm can grow. */
START_TEST(a_markov_chain_is_bounded_in_its_own_norm)
{
  for (int i = 0; i < 4; i++) {
    Fixture f;
    fixture_create(&f, SINGULAR, NO_MASS);
    memset(f.a, 0, sizeof f.a);
    for (int from = 0; from < SIZE; from++) {
      const int to = from < SIZE / 2 ? from + 1 : from - 1;
      f.a[from][from] = 20;
      *(i < 2 ? &f.a[to][from] : &f.a[from][to]) = -20;
    }
    fixture_update(&f);
    f.off = 0;
    use_space(i % 2, 20);
    const Outcome outcome = solve(&f, 1e-6);
    fixture_destroy(&f);
    expect(outcome.bound.norm == (i < 2 ? LONGSTEP_NORM_1 : LONGSTEP_NORM_INFINITY) &&
               outcome.bound.log_norm == 0,
           "%d: wrong norm", i);
    expect(outcome.error <= 1e-6 && outcome.error_in_norm <= outcome.bound.error, "%d: error %g", i,
           outcome.error);
  }
}
END_TEST

/* The one mode that grows is almost absent from the start, so a small residual early on is not enough. */
START_TEST(the_tolerance_holds_when_errors_grow_faster_than_the_solution)
{
  for (int i = 0; i < 12; i++) {
    Fixture f;
    fixture_create(&f, SYMMETRIC, NO_MASS);
    f.a[0][0] = -12;
    f.a[0][1] = f.a[1][0] = i < 4 ? 0 : -1e-6;
    f.values[0][0] = 1e-6;
    for (int k = 1; k < TERMS; k++) f.values[k][0] = 0;
    for (int j = 1; j < SIZE; j++) f.values[0][j] = sin(PETSC_PI * j / SIZE);
    fixture_update(&f);
    f.off = i < 8 ? 0 : 0.5;
    use_space(i % 2, i / 2 % 2 ? 12 : -1);
    const Outcome outcome = solve(&f, 1e-4);
    fixture_destroy(&f);
    expect(outcome.error <= 1e-4 && outcome.estimate <= 1e-4, "%d: error %g, estimate %g", i, outcome.error,
           outcome.estimate);
    expect(outcome.error_in_norm <= outcome.bound.error, "%d: bound %g", i, outcome.bound.error);
  }
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("bounds", the_bound_and_the_tolerance_hold_on_random_dissipative_problems,
               the_bound_is_sharp_for_a_symmetric_problem_in_both_spaces,
               a_markov_chain_is_bounded_in_its_own_norm,
               the_tolerance_holds_when_errors_grow_faster_than_the_solution);
}
