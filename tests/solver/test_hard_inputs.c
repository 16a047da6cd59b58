/* Degenerate inputs of the Krylov engine, each with a known answer. */
#include "fixture.h"

/* y = exp(t J) (1, 1), with fewer rows than basis vectors and, on three ranks, than ranks. */
static PetscErrorCode propagate(const PetscScalar entries[4], double t, Vec *y, Mat *J,
                                LongstepKrylov *krylov)
{
  const PetscInt rows[] = {0, 1};
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 2, 2, 2, NULL, 2, NULL, J));
  if (PetscGlobalRank == 0) OK(MatSetValues(*J, 2, rows, 2, rows, entries, INSERT_VALUES));
  OK(MatAssemblyBegin(*J, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(*J, MAT_FINAL_ASSEMBLY));
  OK(MatCreateVecs(*J, y, NULL));
  OK(VecSet(*y, 1));
  OK(LongstepKrylovCreate(PETSC_COMM_WORLD, krylov));
  OK(LongstepKrylovSetJacobian(*krylov, *J, NULL));
  OK(LongstepKrylovSetFromOptions(*krylov));
  return LongstepKrylovExp(*krylov, t, *y, *y);
}

/* With a failure named, that error is expected too. */
static void expect_state(const PetscScalar entries[4], double t, double y0, double y1, const char *failure)
{
  for (int space = 0; space < 2; space++) {
    Mat J;
    Vec y;
    LongstepKrylov krylov;
    PetscReal error;
    use_options("-krylov_space %s", space ? "shift_invert" : "polynomial");
    if (failure)
      expect_error(propagate(entries, t, &y, &J, &krylov), failure);
    else
      OK(propagate(entries, t, &y, &J, &krylov));
    if (PetscGlobalRank == 0)
      OK(VecSetValues(y, 2, (PetscInt[]){0, 1}, (PetscScalar[]){-y0, -y1}, ADD_VALUES));
    OK(VecAssemblyBegin(y));
    OK(VecAssemblyEnd(y));
    OK(VecNorm(y, NORM_2, &error));
    OK(LongstepKrylovDestroy(&krylov));
    OK(VecDestroy(&y));
    OK(MatDestroy(&J));
    expect(error <= 1e-8 * fmax(sqrt(2), hypot(y0, y1)), "space %d, t = %g: error %g", space, t, error);
  }
}

START_TEST(tiny_systems_are_exact)
{
  const double times[] = {0, 3000, -50};
  expect_state((PetscScalar[]){0, 0, 0, 0}, 1, 1, 1, NULL);
  expect_state((PetscScalar[]){1, 0, 0, 1}, 1, exp(1), exp(1), NULL);
  expect_state((PetscScalar[]){-3, 1, 0.5, -4}, 800, 0, 0, NULL);
  for (int i = 0; i < 3; i++) {
    const double t = times[i];
    expect_state((PetscScalar[]){0, 1, -1, 0}, t, cos(t) + sin(t), cos(t) - sin(t), NULL);
  }
}
END_TEST

START_TEST(an_overflow_is_reported_and_leaves_the_state)
{
  expect_state((PetscScalar[]){900, 0, 0, 900}, 1, 1, 1, "overflow");
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("hard_inputs", tiny_systems_are_exact, an_overflow_is_reported_and_leaves_the_state);
}
