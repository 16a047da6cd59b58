#include "ts/factor.h"
#include <petsc/private/tsimpl.h>

/* For the choice of a solver: about as many solves as there are between two factorisations. */
static const PetscReal TYPICAL_SOLVES = 8;

static PetscErrorCode take_fingerprint(Factor *factor, PetscReal *fingerprint)
{
  PetscFunctionBegin;
  if (!factor->probe) {
    PetscCall(MatCreateVecs(factor->A, &factor->probe, &factor->product));
    PetscCall(VecDuplicate(factor->probe, &factor->other_probe)); /* one alone is blind to the skew part */
    PetscCall(profile_scramble(factor->probe, 7));
    PetscCall(profile_scramble(factor->other_probe, 8));
  }
  PetscCall(MatMult(factor->A, factor->probe, factor->product));
  PetscCall(VecDot(factor->other_probe, factor->product, fingerprint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode factor_update(Factor *factor, TS ts, Ledger *ledger, const char *prefix, Mat A, Mat M,
                             PetscReal shift)
{
  PetscReal fingerprint = factor->fingerprint;
  PetscObjectState state, pattern;

  PetscFunctionBegin;
  factor->solver.ledger = ledger;
  PetscCall(shifted_get_ksp(&factor->solver, (PetscObject)ts, prefix, NULL));
  /* A new pattern needs a new profile; PETSc may even have dropped the matrix's grid. */
  PetscCall(MatGetNonzeroState(A, &pattern));
  const int fresh = A != factor->A || pattern != factor->pattern;
  factor->pattern = pattern;
  if (fresh) {
    PetscCall(PetscObjectReference((PetscObject)A));
    PetscCall(MatDestroy(&factor->A));
    factor->A = A;
    PetscCall(profile_measure(A, M, &factor->profile));
  }
  PetscCall(PetscObjectStateGet((PetscObject)A, &state));
  if ((fresh || state != factor->state) && factor->profile.assembled)
    PetscCall(take_fingerprint(factor, &fingerprint));
  factor->state = state;
  if (!fresh && fingerprint == factor->fingerprint && fabs(shift - factor->shift) <= 1e-12 * fabs(shift))
    PetscFunctionReturn(PETSC_SUCCESS);
  factor->fingerprint = fingerprint;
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
  PetscCall(shifted_solve(&factor->solver, fmin(fmax(1e-3 * ts->rtol, 1e-13), 1e-7), b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode factor_destroy(Factor *factor)
{
  PetscFunctionBegin;
  PetscCall(shifted_destroy(&factor->solver));
  PetscCall(MatDestroy(&factor->A));
  PetscCall(VecDestroy(&factor->probe));
  PetscCall(VecDestroy(&factor->other_probe));
  PetscCall(VecDestroy(&factor->product));
  *factor = (Factor){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
