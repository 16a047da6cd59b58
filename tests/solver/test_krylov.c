/* The Krylov engine against a dense reference. */
#include "fixture.h"

static const char *const spaces[] = {"polynomial", "shift_invert"};

static LongstepKrylov engine(const Fixture *f, int space, double tolerance)
{
  LongstepKrylov krylov;
  use_options("-krylov_space %s -krylov_tolerance %g", spaces[space], tolerance);
  OK(LongstepKrylovCreate(PETSC_COMM_WORLD, &krylov));
  OK(LongstepKrylovSetOperators(krylov, f->A, f->M));
  OK(LongstepKrylovSetFromOptions(krylov));
  return krylov;
}

/* Solves to t = 1, expects the tolerance to hold, and returns the work. */
static LongstepStatistics solve(Kind kind, Mass mass, int space, double tolerance, int forced)
{
  Fixture f;
  LongstepStatistics work;
  fixture_create(&f, kind, mass);
  LongstepKrylov krylov = engine(&f, space, tolerance);
  if (!forced) f.off = 0;
  OK(forced ? LongstepKrylovPhi(krylov, 1, TERMS, f.v, f.y) : LongstepKrylovExp(krylov, 1, f.v[0], f.y));
  const double error = fixture_error(&f, 1);
  OK(LongstepKrylovGetStatistics(krylov, &work));
  OK(LongstepKrylovDestroy(&krylov));
  fixture_destroy(&f);
  expect(error <= tolerance, "kind %d, mass %d, %s, forced %d: error %g above %g", kind, mass, spaces[space],
         forced, error, tolerance);
  return work;
}

START_TEST(exp_and_phi_meet_the_tolerance)
{
  const double tolerances[] = {1e-3, 1e-6, 1e-10};
  for (int i = 0; i < KINDS * MASSES * 2; i++)
    solve(i % KINDS, i % MASSES, i % 2, tolerances[i / 10], i / 2 % 2);
}
END_TEST

START_TEST(a_looser_tolerance_costs_less)
{
  for (int space = 0; space < 2; space++) {
    const LongstepStatistics loose = solve(SYMMETRIC, NO_MASS, space, 1e-3, 0);
    const LongstepStatistics tight = solve(SYMMETRIC, NO_MASS, space, 1e-10, 0);
    expect(loose.matvecs < tight.matvecs, "no saving with %s", spaces[space]);
    expect(tight.reductions <= 2 * (tight.krylov_steps + tight.restarts + 1), "too many reductions");
    if (space) expect(tight.factorizations == 1, "%d factorisations", (int)tight.factorizations);
  }
}
END_TEST

START_TEST(restarts_keep_the_tolerance)
{
  for (int i = 0; i < 4; i++) {
    use_options("-krylov_max_basis %d", i < 2 ? 5 : 10);
    expect(solve(CONVECTIVE, NO_MASS, i % 2, 1e-6, 0).restarts > 0, "no restart");
  }
}
END_TEST

START_TEST(incomplete_orthogonalisation_and_inexact_solves_keep_the_tolerance)
{
  use_options("-krylov_orthogonalization 2");
  solve(CONVECTIVE, NO_MASS, 0, 1e-8, 0);
  use_options("-krylov_ksp_type gmres -krylov_pc_type jacobi");
  for (int space = 0; space < 2; space++) solve(SYMMETRIC, FULL_MASS, space, 1e-8, 1);
}
END_TEST

START_TEST(evaluation_works_at_rising_and_falling_times)
{
  const double times[] = {0.01, 0.4, 0.9, 0.5, 0.002};
  for (int space = 0; space < 2; space++) {
    Fixture f;
    fixture_create(&f, CONVECTIVE, DIAGONAL_MASS);
    LongstepKrylov krylov = engine(&f, space, 1e-7);
    OK(LongstepKrylovPhi(krylov, 1, TERMS, f.v, f.y));
    for (int i = 0; i < 5; i++) {
      OK(LongstepKrylovEvaluate(krylov, times[i], f.y));
      expect_below(fixture_error(&f, times[i]), 1e-7);
    }
    OK(LongstepKrylovDestroy(&krylov));
    fixture_destroy(&f);
  }
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("krylov", exp_and_phi_meet_the_tolerance, a_looser_tolerance_costs_less,
               restarts_keep_the_tolerance,
               incomplete_orthogonalisation_and_inexact_solves_keep_the_tolerance,
               evaluation_works_at_rising_and_falling_times);
}
