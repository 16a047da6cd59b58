/* longstep steady: solves A y = g + R(y), with the data as they are at the end time. */
#include "app/equation.h"
#include "app/errors.h"
#include "app/linear_solver.h"
#include "app/verbs.h"
#include "io/result/summary.h"
#include "sparse/residual.h"

/* With a singular A, each sweep is an implicit Euler step of this length over ||M^-1 A||. */
static const PetscReal LONG_STEP = 1e6;
enum { MOST_SWEEPS = 200 };

typedef struct {
  Equation equation;
  PetscReal time, tolerance;
  Vec y, f;
  PetscInt iterations, linear_iterations;
  PetscReal first, last; /* the norms of the residual */
  const char *failure;
} Steady;

static PetscErrorCode measure(Steady *steady)
{
  PetscFunctionBeginUser;
  PetscCall(equation_residual(&steady->equation, steady->time, steady->y, NULL, steady->f));
  PetscCall(VecNorm(steady->f, NORM_2, &steady->last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual that rounding in A y leaves. */
static PetscErrorCode rounding_level(const Steady *steady, PetscReal *level)
{
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(MatNorm(steady->equation.jacobian, NORM_INFINITY, level));
  PetscCall(VecNorm(steady->y, NORM_2, &size));
  *level *= 4 * PETSC_MACHINE_EPSILON * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A conserved sum, or a constant that A does not see, leaves many steady states. The one that the initial
   state tends to is reached by long implicit steps; *shift is their reciprocal length, or 0 for a regular A.
 */
static PetscErrorCode choose_shift(Steady *steady, PetscReal *shift)
{
  const Mat A = steady->equation.jacobian, M = model_mass(steady->equation.model);
  PetscReal norm, mass = 1, rows, columns;

  PetscFunctionBeginUser;
  PetscCall(VecSet(steady->equation.work, 1));
  PetscCall(MatMult(A, steady->equation.work, steady->f));
  PetscCall(VecNorm(steady->f, NORM_INFINITY, &rows));
  PetscCall(MatMultTranspose(A, steady->equation.work, steady->f));
  PetscCall(VecNorm(steady->f, NORM_INFINITY, &columns));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  if (M) PetscCall(MatNorm(M, NORM_INFINITY, &mass));
  *shift = fmin(rows, columns) <= 1e-14 * norm ? norm / mass / LONG_STEP : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to y the correction for the residual f, and leaves that correction in the work vector. */
static PetscErrorCode correct(Steady *steady, KSP ksp, KSPConvergedReason *reason, PetscInt *iterations)
{
  const Vec correction = steady->equation.work;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(ksp, steady->f, correction));
  PetscCall(residual_agree_on_reason(ksp, reason));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  steady->linear_iterations = steady->iterations += *iterations;
  PetscCall(VecScale(correction, -1));
  if (*reason > 0) PetscCall(VecAXPY(steady->y, 1, correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode solve_linear(Steady *steady)
{
  Equation *equation = &steady->equation;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscReal shift = 0, before = INFINITY;
  PetscInt iterations = 0;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(choose_shift(steady, &shift));
  PetscCall(equation_jacobian(equation, steady->time, steady->y, shift, equation->jacobian));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)steady->y), &ksp));
  PetscCall(KSPSetOperators(ksp, equation->jacobian, equation->jacobian));
  PetscCall(linear_solver_choose(ksp, equation->model, steady->tolerance));
  errors_blame_options(PETSC_TRUE);
  PetscCall(KSPSetFromOptions(ksp));
  errors_blame_options(PETSC_FALSE);
  PetscCall(KSPGetTolerances(ksp, &steady->tolerance, NULL, NULL, NULL));
  PetscCall(measure(steady));
  for (int sweep = 0; sweep < MOST_SWEEPS && reason >= 0 &&
                      steady->last > steady->tolerance * steady->first && steady->last < 0.99 * before;
       sweep++) {
    before = steady->last;
    PetscCall(correct(steady, ksp, &reason, &iterations));
    /* What an iteration leaves of a long step changes the conserved sum, LONG_STEP times over. */
    if (shift > 0 && reason > 0 && iterations > 1) {
      PetscCall(MatMultAdd(equation->jacobian, equation->work, steady->f, steady->f));
      PetscCall(correct(steady, ksp, &reason, &iterations));
    }
    PetscCall(measure(steady));
  }
  if (reason < 0) steady->failure = KSPConvergedReasons[reason];
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode residual(SNES snes, Vec y, Vec f, void *context)
{
  Steady *steady = context;
  (void)snes;
  return equation_residual(&steady->equation, steady->time, y, NULL, f);
}

static PetscErrorCode jacobian(SNES snes, Vec y, Mat J, Mat P, void *context)
{
  Steady *steady = context;

  PetscFunctionBeginUser;
  (void)snes;
  if (J != P) PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  if (J != P) PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscCall(equation_jacobian(&steady->equation, steady->time, y, 0, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode solve_nonlinear(Steady *steady)
{
  SNESConvergedReason reason;
  SNES snes;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(SNESCreate(PetscObjectComm((PetscObject)steady->y), &snes));
  PetscCall(SNESSetFunction(snes, steady->f, residual, steady));
  PetscCall(SNESSetJacobian(snes, steady->equation.jacobian, steady->equation.jacobian, jacobian, steady));
  PetscCall(SNESSetTolerances(snes, PETSC_DEFAULT, fmax(1e-3 * steady->tolerance, 1e-14), 1e-13,
                              PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(linear_solver_choose(ksp, steady->equation.model, 1e-3));
  errors_blame_options(PETSC_TRUE);
  PetscCall(SNESSetFromOptions(snes));
  errors_blame_options(PETSC_FALSE);
  PetscCall(SNESGetTolerances(snes, NULL, &steady->tolerance, NULL, NULL, NULL));
  PetscCall(SNESSolve(snes, NULL, steady->y));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(SNESGetIterationNumber(snes, &steady->iterations));
  PetscCall(SNESGetLinearSolveIterations(snes, &steady->linear_iterations));
  if (reason < 0) steady->failure = SNESConvergedReasons[reason];
  PetscCall(SNESDestroy(&snes));
  PetscCall(measure(steady));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual decides, whatever the solver says. A huge y, as a singular matrix gives, excuses nothing. */
static PetscErrorCode solve(Steady *steady)
{
  Model *model = steady->equation.model;
  PetscReal before, after;

  PetscFunctionBeginUser;
  PetscCall(model_initial_state(model, steady->time, steady->y));
  PetscCall(model_check_reaction(model, steady->time, steady->y));
  PetscCall(equation_create_jacobian(&steady->equation, steady->time, steady->y));
  PetscCall(measure(steady));
  steady->first = steady->last;
  PetscCall(rounding_level(steady, &before));
  if (steady->first <= before) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((model_is_linear(model) ? solve_linear : solve_nonlinear)(steady));
  PetscCall(rounding_level(steady, &after));
  if (steady->last <=
      fmax(fmax(steady->tolerance * steady->first, before), fmin(after, 1e-6 * steady->first)))
    steady->failure = NULL;
  else if (!steady->failure)
    steady->failure = "the residual stays large; the problem may have none";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode report(Session *session, const Steady *steady, double seconds)
{
  const PetscReal relative = steady->first > 0 ? steady->last / steady->first : 0;
  PetscReal error = NAN;
  Summary summary = {0};
  Result *result = NULL;

  PetscFunctionBeginUser;
  if (steady->failure) {
    session_warn(session, "no steady state was found after %" PetscInt_FMT " iterations: %s",
                 steady->iterations, steady->failure);
    session->status = STATUS_FAILED;
  } else {
    PetscCall(model_field_values(session->model, steady->time, steady->y, steady->y));
    PetscCall(session_error(session, steady->time, steady->y, &error));
    PetscCall(session_create_result(session, 1, &result));
    if (result) PetscCall(result_append(result, steady->time, steady->y));
    PetscCall(result_close(&result));
    PetscCall(PetscPrintf(session->comm,
                          "Steady after %" PetscInt_FMT
                          " iterations and %.2f s; the residual is %.1e of the first.\n",
                          steady->iterations, seconds, relative));
    if (!isnan(error))
      PetscCall(PetscPrintf(session->comm, "The error is %.3e, relative to the exact solution.\n", error));
  }
  summary_text(&summary, "status", steady->failure ? "failed" : "done");
  if (steady->failure) summary_text(&summary, "failure", steady->failure);
  summary_count(&summary, "ranks", session->ranks);
  summary_count(&summary, "unknowns", model_free_unknowns(session->model));
  summary_count(&summary, "iterations", steady->iterations);
  summary_count(&summary, "linear_iterations", steady->linear_iterations);
  summary_number(&summary, "residual", relative);
  if (model_has_exact(session->model)) summary_number(&summary, "error", error);
  summary_number(&summary, "solve_seconds", seconds);
  PetscCall(summary_finish(session->comm, &summary, session->input->output.summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode verb_steady(Session *session)
{
  Steady steady = {.time = session->input->time.end, .tolerance = session->input->time.tolerance};

  PetscFunctionBeginUser;
  PetscCall(session_assemble(session));
  PetscCall(model_set_time(session->model, steady.time));
  PetscCall(equation_start(&steady.equation, session->model));
  steady.equation.steady = PETSC_TRUE;
  PetscCall(VecDuplicate(steady.equation.work, &steady.y));
  PetscCall(VecDuplicate(steady.equation.work, &steady.f));
  const double began = MPI_Wtime();
  PetscCall(solve(&steady));
  PetscCall(report(session, &steady, MPI_Wtime() - began));
  PetscCall(VecDestroy(&steady.y));
  PetscCall(VecDestroy(&steady.f));
  PetscCall(equation_clear(&steady.equation));
  PetscFunctionReturn(PETSC_SUCCESS);
}
