#include "app/equation.h"
#include "app/linear_solver.h"
#include <petsc/private/petscimpl.h>

/* f = g(t) - A y */
static PetscErrorCode force(Equation *equation, PetscReal t, Vec y, Vec f)
{
  PetscFunctionBeginUser;
  equation->counts.matvecs++;
  PetscCall(model_source(equation->model, t, equation->work));
  PetscCall(MatMult(model_operator(equation->model), y, f));
  PetscCall(VecAYPX(f, -1, equation->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y' = M^-1 (g(t) - A y) */
static PetscErrorCode rate(TS ts, PetscReal t, Vec y, Vec f, void *context)
{
  Equation *equation = context;

  PetscFunctionBeginUser;
  (void)ts;
  PetscCall(force(equation, t, y, f));
  if (!equation->mass_solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(f, equation->work));
  PetscCall(KSPSolve(equation->mass_solver, equation->work, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F = M y' + A y - g(t) */
static PetscErrorCode residual(TS ts, PetscReal t, Vec y, Vec slope, Vec f, void *context)
{
  Equation *equation = context;
  const Mat M = model_mass(equation->model);

  PetscFunctionBeginUser;
  (void)ts;
  PetscCall(force(equation, t, y, f));
  if (M) PetscCall(MatMult(M, slope, equation->work));
  PetscCall(VecAYPX(f, -1, M ? equation->work : slope));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* shift M + A. A matrix that holds it already, to rounding, is not touched, and so not factored again. */
static PetscErrorCode jacobian(TS ts, PetscReal t, Vec y, Vec slope, PetscReal shift, Mat J, Mat P,
                               void *context)
{
  Equation *equation = context;
  const Mat M = model_mass(equation->model);
  PetscObjectState state;

  PetscFunctionBeginUser;
  (void)ts, (void)t, (void)y, (void)slope;
  if (J != P) PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  if (J != P) PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscObjectStateGet((PetscObject)P, &state));
  if (P == equation->jacobian && state == equation->state && fabs(shift - equation->shift) <= 1e-12 * shift)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCopy(model_operator(equation->model), P, SAME_NONZERO_PATTERN));
  PetscCall(M ? MatAXPY(P, shift, M, SUBSET_NONZERO_PATTERN) : MatShift(P, shift));
  equation->counts.factorizations++;
  equation->shift = P == equation->jacobian ? shift : NAN;
  PetscCall(PetscObjectStateGet((PetscObject)P, &equation->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode count_solve(KSP ksp, Vec b, Vec x, void *context)
{
  Equation *equation = context;
  PetscInt iterations;
  PetscBool direct;

  PetscFunctionBeginUser;
  (void)b, (void)x;
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  equation->counts.linear_solves++;
  if (!direct) equation->counts.matvecs += iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode pose_explicitly(Equation *equation, TS ts, PetscReal tolerance)
{
  const Mat M = model_mass(equation->model);
  KSP *solver = &equation->mass_solver;

  PetscFunctionBeginUser;
  PetscCall(TSSetRHSFunction(ts, NULL, rate, equation));
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)ts), solver));
  PetscCall(KSPSetOptionsPrefix(*solver, "mass_"));
  PetscCall(KSPSetOperators(*solver, M, M));
  PetscCall(linear_solver_choose(*solver, equation->model, tolerance));
  PetscCall(KSPSetErrorIfNotConverged(*solver, PETSC_TRUE));
  PetscCall(KSPSetPostSolve(*solver, count_solve, equation));
  PetscCall(KSPSetFromOptions(*solver));
  equation->counts.factorizations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode pose_implicitly(Equation *equation, TS ts, PetscReal tolerance)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(MatDuplicate(model_operator(equation->model), MAT_COPY_VALUES, &equation->jacobian));
  PetscCall(TSSetIFunction(ts, NULL, residual, equation));
  PetscCall(TSSetIJacobian(ts, equation->jacobian, equation->jacobian, jacobian, equation));
  if (model_mass(equation->model)) PetscCall(TSSetEquationType(ts, TS_EQ_IMPLICIT));
  PetscCall(TSGetKSP(ts, &ksp));
  PetscCall(linear_solver_choose(ksp, equation->model, tolerance));
  PetscCall(KSPSetPostSolve(ksp, count_solve, equation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode equation_pose(Equation *equation, TS ts, Model *model, PetscReal tolerance)
{
  const ModelSourceForm source = model_source_form(model);
  PetscBool is_explicit, by_hints;

  PetscFunctionBeginUser;
  *equation = (Equation){.model = model, .shift = NAN, .counts.error_estimate = -1};
  PetscCall(TSLongstepSetLinearOperators(ts, model_operator(model), model_mass(model)));
  PetscCall(
      TSLongstepSetSource(ts, source.count, source.vectors, source.weights, source.rest, source.context));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSEBK, &by_hints));
  if (by_hints) PetscFunctionReturn(PETSC_SUCCESS); /* which saves the memory of a Jacobian */
  PetscCall(DMCreateGlobalVector(model_dm(model), &equation->work));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ts, &is_explicit, TSEULER, TSRK, TSSSP, TSGLEE, ""));
  PetscCall((is_explicit ? pose_explicitly : pose_implicitly)(equation, ts, tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode equation_clear(Equation *equation)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&equation->work));
  PetscCall(KSPDestroy(&equation->mass_solver));
  PetscCall(MatDestroy(&equation->jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}
