/* asode on the seven examples of Novikov (2005). */
#include "harness.h"
#include "novikov_problems.h"

/* Returns the run at the tighter of two tolerances. */
static NovikovResult expect_convergence(int number, NovikovMethod method, double loose, double largest_error)
{
  NovikovResult coarse, fine;
  OK(novikov_solve(number, method, loose, &coarse));
  OK(novikov_solve(number, method, loose / 10, &fine));
  expect(isfinite(coarse.error) && fine.error < coarse.error / 2 && fine.error < largest_error,
         "example %d, frozen %d: the errors are %g and %g", number, (int)method.frozen, coarse.error,
         fine.error);
  return fine;
}

START_TEST(errors_fall_with_the_tolerance_and_freezing_saves_factorisations)
{
  for (int number = 1; number <= NOVIKOV_EXAMPLES; number++) {
    NovikovMethod method = {.scheme = number == 7 ? NOVIKOV_IMPLICIT : NOVIKOV_FULL};
    const double loose = number == 4 ? 1e-1 : 1e-2; /* Robertson's interval takes many steps */
    const NovikovResult renewed = expect_convergence(number, method, loose, 1e-2);
    method.frozen = PETSC_TRUE;
    const NovikovResult frozen = expect_convergence(number, method, loose, 1e-2);
    expect(2 * frozen.factorizations < renewed.factorizations, "example %d: %d factorisations, frozen %d",
           number, (int)renewed.factorizations, (int)frozen.factorizations);
  }
}
END_TEST

START_TEST(the_diagonal_alone_converges_with_less_work_than_merson)
{
  const NovikovMethod diagonal = {NOVIKOV_DIAGONAL, .control = PETSC_TRUE};
  NovikovResult merson;
  const NovikovResult asode = expect_convergence(1, diagonal, 1e-2, 1e-3);
  OK(novikov_solve(1, (NovikovMethod){.scheme = NOVIKOV_MERSON}, 1e-3, &merson));
  expect_below(merson.error, 1e-3);
  expect_below(5.0 * (double)asode.evaluations, (double)merson.evaluations);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("novikov", errors_fall_with_the_tolerance_and_freezing_saves_factorisations,
               the_diagonal_alone_converges_with_less_work_than_merson);
}
