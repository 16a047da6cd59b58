/* The operations that the formulas of the stepping methods are written in. */
#include "ts/stepper.h"

/* The share of a step's tolerance that the phi functions may use. */
static const PetscReal KRYLOV_SHARE = 0.05;

PetscErrorCode stepper_force(TS ts, PetscReal t, Vec y, Vec f)
{
  Method *method = ts->data;

  method->ledger->counts.matvecs++;
  return problem_force(&method->problem, t, y, f);
}

PetscErrorCode stepper_add_product(TS ts, PetscReal factor, Vec x, Vec y)
{
  Stepper *stepper = ts->data;
  const Problem *problem = &stepper->method.problem;

  PetscFunctionBegin;
  stepper->method.ledger->counts.matvecs++;
  PetscCall(product_apply(&stepper->method.krylov->march.space.by_matrix, stepper->method.ledger,
                          problem->matrix, x, stepper->spare));
  PetscCall(VecAXPY(y, factor * problem->sign, stepper->spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode stepper_apply_mass(TS ts, Vec x, Vec y)
{
  const Mat M = ((Method *)ts->data)->problem.M;
  return M ? MatMult(M, x, y) : VecCopy(x, y);
}

PetscErrorCode stepper_solve_mass(TS ts, Vec x)
{
  Stepper *stepper = ts->data;
  const Mat M = stepper->method.problem.M;

  PetscFunctionBegin;
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(factor_update(&stepper->mass, ts, stepper->method.ledger, "mass_", M, M, 0));
  PetscCall(VecCopy(x, stepper->spare));
  PetscCall(factor_solve(&stepper->mass, ts, stepper->spare, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a fixed step the tolerance is relative to the result, as in the 2020 paper. An adaptive step needs
   only what its own error test can see. */
PetscErrorCode stepper_phi_with_half(TS ts, PetscReal h, PetscInt count, const Vec v[], Vec half, Vec y)
{
  Stepper *stepper = ts->data;
  const Problem *problem = &stepper->method.problem;
  const LongstepKrylov krylov = stepper->method.krylov;
  const PetscReal tolerance = fmin(ts->rtol > 0 ? ts->rtol : ts->atol, 0.1);
  PetscReal size = 0;
  PetscInt rows;

  PetscFunctionBegin;
  if (ledger_failed(stepper->method.ledger)) PetscFunctionReturn(VecSet(y, 0));
  if (stepper->adaptive && !ts->vatol) {
    PetscCall(VecGetSize(y, &rows));
    PetscCall(basis_norm_of(stepper->method.previous, &size));
    /* Entries far below the others have a tolerance of their own, which only atol bounds. */
    size = fmin(size + ts->atol * sqrt((PetscReal)rows) / tolerance,
                10 * ts->atol * sqrt((PetscReal)rows) / tolerance);
  }
  krylov->march.least_norm = size;
  PetscCall(LongstepKrylovSetTolerance(
      krylov, fmax((stepper->adaptive ? KRYLOV_SHARE : 1) * tolerance, 10 * MARCH_MIN_TOLERANCE)));
  PetscCall(engine_set_matrices(krylov, problem->matrix, problem->sign, problem->M));
  PetscCall(engine_begin_phi(krylov, h, count, v));
  if (half) PetscCall(march_seek(&krylov->march, h / 2, half));
  PetscCall(march_seek(&krylov->march, h, y));
  stepper->total.krylov += krylov->march.latest.error * krylov->march.latest.largest_norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode stepper_phi(TS ts, PetscReal h, PetscInt count, const Vec v[], Vec y)
{
  return stepper_phi_with_half(ts, h, count, v, NULL, y);
}

PetscErrorCode stepper_norm(TS ts, Vec y, Vec error, PetscReal *norm)
{
  const Stepper *stepper = ts->data;
  PetscReal absolute, relative, size;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(stepper->spare, -1, error, y));
  PetscCall(basis_norm_of(stepper->spare, &size));
  PetscCall(basis_norm_of(error, norm));
  if (!isfinite(size))
    *norm = INFINITY;
  else if (*norm < 1e100)
    PetscCall(TSErrorWeightedENorm(ts, error, y, y, stepper->max_norm ? NORM_INFINITY : ts->adapt->wnormtype,
                                   norm, &absolute, &relative));
  else /* PETSc's squares could overflow, which it takes for an error */
    *norm /= ts->atol + ts->rtol * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}
