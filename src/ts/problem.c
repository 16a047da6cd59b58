#include "ts/problem.h"
#include "krylov/profile.h"
#include <petsc/private/tsimpl.h>

/* So large that beside a term of this size the others are lost in rounding. A power of two scales exactly. */
static const PetscReal DOMINANT = 0x1p100;
/* A linear function may differ from its matrices by this share, through rounding. */
static const PetscReal MISMATCH = 1e-12;
enum { TIME_CHECKS = 8 };

PetscErrorCode problem_create(TS ts, Problem *problem)
{
  PetscFunctionBegin;
  problem->ts = ts;
  PetscCall(hints_get(ts, &problem->hints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode problem_destroy(Problem *problem)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&problem->matrix));
  PetscCall(MatDestroy(&problem->M));
  PetscCall(VecDestroy(&problem->base));
  PetscCall(VecDestroy(&problem->zero));
  PetscCall(VecDestroy(&problem->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode make_work_vectors(Problem *problem)
{
  PetscFunctionBegin;
  if (problem->zero) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(problem->ts->vec_sol, &problem->work));
  PetscCall(VecDuplicate(problem->ts->vec_sol, &problem->base));
  PetscCall(VecDuplicate(problem->ts->vec_sol, &problem->zero));
  PetscCall(VecSet(problem->zero, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode problem_force(Problem *problem, PetscReal t, Vec y, Vec f)
{
  PetscFunctionBegin;
  PetscCall(make_work_vectors(problem));
  PetscCall(TSComputeIFunction(problem->ts, t, y ? y : problem->zero, problem->zero, f, PETSC_FALSE));
  PetscCall(VecScale(f, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode keep(Mat matrix, Mat *place)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(place));
  *place = matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product of A, or of M, as a difference of residuals: exact for a linear problem. */
static PetscErrorCode apply_by_difference(Mat shell, Vec x, Vec y)
{
  Problem *problem;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &problem));
  const PetscBool mass = shell == problem->M ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(VecAXPBY(problem->work, DOMINANT, 0, x));
  PetscCall(TSComputeIFunction(problem->ts, problem->time, mass ? problem->zero : problem->work,
                               mass ? problem->work : problem->zero, y, PETSC_FALSE));
  PetscCall(VecAXPBY(y, 1 / DOMINANT, 1 / DOMINANT, problem->base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode make_shell(Problem *problem, Mat *shell)
{
  PetscInt local, global;

  PetscFunctionBegin;
  PetscCall(MatDestroy(shell));
  PetscCall(VecGetLocalSize(problem->zero, &local));
  PetscCall(VecGetSize(problem->zero, &global));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)problem->ts), local, local, global, global, problem,
                           shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (void (*)(void))apply_by_difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves M a shell, or NULL if the shell turns out to be the identity. */
static PetscErrorCode find_mass_action(Problem *problem, Vec x, Vec product)
{
  PetscReal difference;

  PetscFunctionBegin;
  PetscCall(make_shell(problem, &problem->M));
  PetscCall(profile_scramble(x, 3));
  PetscCall(MatMult(problem->M, x, product));
  PetscCall(VecAXPY(product, -1, x));
  PetscCall(VecNorm(product, NORM_INFINITY, &difference));
  if (difference <= 4 * PETSC_MACHINE_EPSILON) PetscCall(MatDestroy(&problem->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes A, and M if it is not the identity, from the Jacobian callbacks where there are any. */
static PetscErrorCode take_jacobians(Problem *problem, PetscReal t, Vec y)
{
  const TS ts = problem->ts;
  IJacobianCallback implicit;
  RHSJacobianCallback explicit;
  PetscBool entries = PETSC_FALSE;
  Mat J, P;

  PetscFunctionBegin;
  PetscCall(TSGetIJacobian(ts, NULL, NULL, &implicit, NULL));
  PetscCall(TSGetRHSJacobian(ts, NULL, NULL, &explicit, NULL));
  PetscCall(MatDestroy(&problem->matrix));
  if (!implicit && !explicit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetIJacobian(ts, &J, &P, NULL, NULL));
  ts->rhsjacobian.time = PETSC_MIN_REAL; /* forgets what PETSc has cached */
  problem->sign = implicit ? 1 : -1;
  if (!implicit) {
    if (ts->Arhs) J = ts->Arhs, P = ts->Brhs ? ts->Brhs : J;
    PetscCall(TSComputeRHSJacobian(ts, t, y, J, P));
  } else {
    PetscCall(MatHasOperation(J, MATOP_SET_VALUES, &entries));
    if (problem->M && entries) {
      PetscCall(TSComputeIJacobian(ts, t, y, problem->zero, PetscSqr(DOMINANT), J, P, PETSC_FALSE));
      PetscCall(MatDestroy(&problem->M));
      PetscCall(MatDuplicate(J, MAT_COPY_VALUES, &problem->M));
    }
    PetscCall(TSComputeIJacobian(ts, t, y, problem->zero, 0, J, P, PETSC_FALSE));
    if (problem->M && entries) {
      PetscCall(MatAXPY(problem->M, -1, J, DIFFERENT_NONZERO_PATTERN));
      PetscCall(MatScale(problem->M, 1 / PetscSqr(DOMINANT)));
    }
  }
  PetscBool differenced;
  PetscCall(PetscObjectTypeCompare((PetscObject)J, MATMFFD, &differenced));
  if (!differenced) PetscCall(keep(J, &problem->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether F(t, x, v) - F(t, 0, 0) = A x + M v, for an arbitrary x as large as y and a v of equal effect.
   The products come first, because a callback may write into the matrix that it gave. */
static PetscErrorCode fits(Problem *problem, PetscReal t, Vec y, Vec *work, PetscBool *answer)
{
  const Vec x = work[0], v = work[1], sum = work[2], term = work[3];
  PetscReal scale, effect, mass_effect, source, mismatch;

  PetscFunctionBegin;
  PetscCall(VecNorm(y, NORM_INFINITY, &scale));
  PetscCall(profile_scramble(x, 4));
  PetscCall(VecScale(x, scale > 1 && isfinite(scale) ? scale : 1));
  PetscCall(MatMult(problem->matrix, x, sum));
  PetscCall(VecNorm(sum, NORM_INFINITY, &effect));
  PetscCall(profile_scramble(v, 5));
  PetscCall(problem->M ? MatMult(problem->M, v, term) : VecCopy(v, term));
  PetscCall(VecNorm(term, NORM_INFINITY, &mass_effect));
  const PetscReal weight = isnormal(effect / mass_effect) ? effect / mass_effect : 1;
  PetscCall(VecScale(v, weight));
  PetscCall(VecAXPBY(sum, weight, problem->sign, term));
  PetscCall(TSComputeIFunction(problem->ts, t, x, v, term, PETSC_FALSE));
  PetscCall(VecAXPY(sum, -1, term));
  PetscCall(problem_force(problem, t, NULL, term));
  PetscCall(VecNorm(term, NORM_1, &source));
  PetscCall(VecAXPY(sum, -1, term));
  PetscCall(VecNorm(sum, NORM_INFINITY, &mismatch));
  if (!isfinite(source))
    mismatch = source = 0; /* the sampler will say so, and when */
  else
    PetscCall(VecNorm(term, NORM_INFINITY, &source));
  *answer = isfinite(mismatch) && mismatch <= MISMATCH * (effect + weight * mass_effect + 0.01 * source)
                ? PETSC_TRUE
                : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries the matrices at hand, then the Jacobian callbacks, which may be missing or inexact, then differences.
 */
static PetscErrorCode find_matrices(Problem *problem, PetscReal t, Vec y, Vec *work, PetscBool *linear)
{
  PetscFunctionBegin;
  *linear = PETSC_FALSE;
  problem->time = t;
  PetscCall(problem_force(problem, t, NULL, problem->base));
  if (problem->matrix) PetscCall(fits(problem, t, y, work, linear));
  if (*linear) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(find_mass_action(problem, work[0], work[1]));
  PetscCall(take_jacobians(problem, t, y));
  if (problem->matrix) PetscCall(fits(problem, t, y, work, linear));
  if (*linear) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(find_mass_action(problem, work[0], work[1]));
  PetscCall(make_shell(problem, &problem->matrix));
  problem->sign = 1;
  PetscCall(fits(problem, t, y, work, linear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode problem_require_linear(Problem *problem, PetscReal start, PetscReal end, Vec y)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)problem->ts);
  const char *type = ((PetscObject)problem->ts)->type_name;
  PetscBool linear, constant = PETSC_TRUE;
  Vec *work;

  PetscFunctionBegin;
  if (problem->hints->A) {
    PetscCall(keep(problem->hints->A, &problem->matrix));
    PetscCall(keep(problem->hints->M, &problem->M));
    problem->sign = 1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(make_work_vectors(problem));
  PetscCall(VecDuplicateVecs(y, 4, &work));
  PetscCall(find_matrices(problem, start, y, work, &linear));
  for (PetscInt k = 1; k <= TIME_CHECKS && linear && constant; k++) {
    const PetscReal share = k < TIME_CHECKS ? fmod(0.6180339887 * (PetscReal)k, 1) : 1;
    PetscCall(fits(problem, start + share * (end - start), y, work, &constant));
  }
  PetscCall(VecDestroyVecs(4, &work));
  PetscCheck(linear, comm, PETSC_ERR_SUP,
             "The problem is not linear, as %s needs; use -ts_type rosw or arkimex", type);
  PetscCheck(constant, comm, PETSC_ERR_SUP,
             "A matrix of the problem changes in time, which %s does not allow; use -ts_type rosw or arkimex",
             type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode sample_callbacks(PetscReal t, Vec g, void *context)
{
  return problem_force(context, t, NULL, g);
}

PetscErrorCode problem_source(Problem *problem, SourceForm *source)
{
  IFunctionCallback implicit;
  RHSFunctionCallback explicit;

  PetscFunctionBegin;
  *source = problem->hints->source;
  if (problem->hints->has_source) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetIFunction(problem->ts, NULL, &implicit, NULL));
  PetscCall(TSGetRHSFunction(problem->ts, NULL, &explicit, NULL));
  if ((implicit && implicit != TSComputeIFunctionLinear) ||
      (explicit && explicit != TSComputeRHSFunctionLinear))
    *source = (SourceForm){.rest = sample_callbacks, .context = problem};
  PetscFunctionReturn(PETSC_SUCCESS);
}
