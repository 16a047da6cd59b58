#include "ts/factor.h"
#include <petsc/private/tsimpl.h>

/* For the choice of a solver: about as many solves as there are between two factorisations. */
static const PetscReal TYPICAL_SOLVES = 8;

/* Sets *changed if the matrix has other entries than when it was last seen. Each row is compared by itself,
   so that a huge one does not hide the rest. */
static PetscErrorCode look_at(Factor *factor, Mat matrix, Fingerprint *seen, PetscBool *changed)
{
  PetscObjectState state;
  PetscBool same = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)matrix, &state));
  if (seen->product && state == seen->state) PetscFunctionReturn(PETSC_SUCCESS);
  seen->state = state;
  if (!factor->probe) {
    PetscCall(MatCreateVecs(matrix, &factor->probe, &factor->product));
    PetscCall(profile_scramble(factor->probe, 7));
  }
  PetscCall(MatMult(matrix, factor->probe, factor->product));
  PetscCall(seen->product ? VecEqual(factor->product, seen->product, &same)
                          : VecDuplicate(factor->product, &seen->product));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  *changed = PETSC_TRUE;
  PetscCall(VecCopy(factor->product, seen->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode factor_update(Factor *factor, TS ts, Ledger *ledger, const char *prefix, Mat A, Mat M,
                             PetscReal shift)
{
  PetscObjectState pattern;

  PetscFunctionBegin;
  factor->solver.ledger = ledger;
  PetscCall(shifted_get_ksp(&factor->solver, (PetscObject)ts, prefix, NULL));
  /* A new pattern needs a new profile; PETSc may even have dropped the matrix's grid. */
  PetscCall(MatGetNonzeroState(A, &pattern));
  PetscBool changed = (PetscBool)(A != factor->A || pattern != factor->pattern);
  factor->pattern = pattern;
  if (changed) {
    PetscCall(PetscObjectReference((PetscObject)A));
    PetscCall(MatDestroy(&factor->A));
    factor->A = A;
    factor->seen[0].state = -1;
    PetscCall(profile_measure(A, M, &factor->profile));
  }
  if (factor->profile.assembled) PetscCall(look_at(factor, A, &factor->seen[0], &changed));
  if (factor->profile.assembled && M && M != A) PetscCall(look_at(factor, M, &factor->seen[1], &changed));
  if (!changed && fabs(shift - factor->shift) <= 1e-12 * fabs(shift)) PetscFunctionReturn(PETSC_SUCCESS);
  factor->shift = shift;
  PetscCall(shifted_update(&factor->solver, A, M, shift, &factor->profile, TYPICAL_SOLVES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A right side that is not finite would be taken for a fault of the solver. */
PetscErrorCode factor_solve(Factor *factor, TS ts, Vec b, Vec x)
{
  Ledger *ledger = factor->solver.ledger;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_1, &norm));
  if (!isfinite(norm)) ledger_fail(ledger, "the function gave NaN or infinity");
  if (ledger_failed(ledger)) PetscFunctionReturn(VecSet(x, 0));
  /* The squares in an iteration must stay in range. A power of two scales exactly. */
  const PetscReal scale = norm > 0 && fabs(log10(norm)) > 50 ? ldexp(1, PetscMax(ilogb(norm), -1000)) : 1;
  PetscCall(VecScale(b, 1 / scale));
  PetscCall(shifted_solve(&factor->solver, fmin(fmax(1e-3 * ts->rtol, 1e-13), 1e-7), b, x));
  PetscCall(VecScale(b, scale));
  PetscCall(VecScale(x, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode factor_destroy(Factor *factor)
{
  PetscFunctionBegin;
  PetscCall(shifted_destroy(&factor->solver));
  PetscCall(MatDestroy(&factor->A));
  PetscCall(VecDestroy(&factor->probe));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&factor->seen[k].product));
  PetscCall(VecDestroy(&factor->product));
  *factor = (Factor){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
