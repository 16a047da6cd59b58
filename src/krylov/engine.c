/* The LongstepKrylov object: its life, and its solves. */
#include "krylov/engine.h"

PetscErrorCode LongstepKrylovCreate(MPI_Comm comm, LongstepKrylov *krylov)
{
  LongstepKrylov created;

  PetscFunctionBegin;
  PetscCall(ledger_initialize());
  PetscCall(PetscHeaderCreate(created, ledger_events.class_id, "LongstepKrylov", "Krylov exponential solver",
                              "Longstep", comm, LongstepKrylovDestroy, LongstepKrylovView));
  created->march.settings = (MarchSettings){.tolerance = 1e-8,
                                            .space = LONGSTEP_SPACE_AUTO,
                                            .max_basis = PETSC_DECIDE,
                                            .depth = PETSC_DECIDE,
                                            .max_restarts = 1000000,
                                            .growth_rate = PETSC_DECIDE};
  PetscCall(LongstepKrylovReset(created));
  *krylov = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepKrylovReset(LongstepKrylov krylov)
{
  PetscFunctionBegin;
  PetscCall(march_reset(&krylov->march));
  krylov->growth = (GrowthRecord){0};
  krylov->direction = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepKrylovDestroy(LongstepKrylov *krylov)
{
  PetscFunctionBegin;
  if (*krylov && --((PetscObject)*krylov)->refct == 0) {
    PetscCall(LongstepKrylovReset(*krylov));
    PetscCall(shifted_destroy(&(*krylov)->march.space.solver));
    PetscCall(PetscHeaderDestroy(krylov));
  }
  *krylov = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode engine_set_matrices(LongstepKrylov krylov, Mat matrix, PetscReal sign, Mat M)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)krylov);
  March *march = &krylov->march;
  PetscInt rows, columns, mass_rows, mass_columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, &columns));
  PetscCall(MatGetSize(M ? M : matrix, &mass_rows, &mass_columns));
  PetscCheck(rows == columns && mass_rows == rows && mass_columns == rows, comm, PETSC_ERR_ARG_SIZ,
             "A and M must be square and of one size, not %" PetscInt_FMT " x %" PetscInt_FMT
             " and %" PetscInt_FMT " x %" PetscInt_FMT,
             rows, columns, mass_rows, mass_columns);
  if (matrix != march->space.matrix || M != march->space.M) {
    PetscCall(VecDestroy(&march->start.y));
    PetscCall(VecDestroy(&march->anchor.y));
    krylov->growth = (GrowthRecord){0};
  }
  PetscCall(LongstepKrylovGetKSP(krylov, NULL));
  PetscCall(space_set_matrices(&march->space, matrix, M));
  krylov->sign = march->space.sign = sign;
  krylov->direction = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepKrylovSetOperators(LongstepKrylov krylov, Mat A, Mat M)
{
  return engine_set_matrices(krylov, A, 1, M);
}

PetscErrorCode LongstepKrylovSetJacobian(LongstepKrylov krylov, Mat J, Mat M)
{
  return engine_set_matrices(krylov, J, -1, M);
}

/* Going back in time is going forward with -A. */
PetscErrorCode engine_begin_phi(LongstepKrylov krylov, PetscReal t, PetscInt count, const Vec v[])
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)krylov);
  March *march = &krylov->march;

  PetscFunctionBegin;
  PetscCheck(march->space.matrix, comm, PETSC_ERR_ARG_WRONGSTATE, "Call LongstepKrylovSetOperators() first");
  PetscCheck(isfinite(t), comm, PETSC_ERR_ARG_OUTOFRANGE, "The time %g is not finite", t);
  PetscCheck(count >= 1 && count <= WAVEFORM_MAX_TERMS + 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The number of vectors, %" PetscInt_FMT ", must be from 1 to %d", count, WAVEFORM_MAX_TERMS + 1);
  krylov->direction = t < 0 ? -1 : 1;
  march->space.sign = krylov->sign * krylov->direction;
  if (!krylov->driven) PetscCall(growth_prepare(march, 0, fabs(t), &krylov->growth));
  march->ledger.counts.error_estimate = 0;
  PetscCall(forcing_set_polynomial(&march->forcing, count - 1, v + 1, krylov->direction, 0, fabs(t)));
  if (!v[0]) PetscCall(VecSet(march->space.layout, 0));
  PetscCall(march_begin(march, 0, v[0] ? v[0] : march->space.layout, fabs(t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode raise_failure(LongstepKrylov krylov)
{
  const March *march = &krylov->march;

  PetscFunctionBegin;
  PetscCheck(!ledger_failed(&march->ledger), PetscObjectComm((PetscObject)krylov), PETSC_ERR_NOT_CONVERGED,
             "The Krylov solve stopped at t = %g: %s", krylov->direction * march->start.reading.time,
             march->ledger.failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepKrylovPhi(LongstepKrylov krylov, PetscReal t, PetscInt count, const Vec v[], Vec y)
{
  PetscFunctionBegin;
  PetscCall(engine_begin_phi(krylov, t, count, v));
  PetscCall(LongstepKrylovEvaluate(krylov, t, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepKrylovExp(LongstepKrylov krylov, PetscReal t, Vec v, Vec y)
{
  return LongstepKrylovPhi(krylov, t, 1, &v, y);
}

static PetscErrorCode check_time(LongstepKrylov krylov, PetscReal t)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)krylov);
  const PetscReal elapsed = krylov->direction * t;

  PetscFunctionBegin;
  PetscCheck(krylov->direction != 0, comm, PETSC_ERR_ARG_WRONGSTATE, "There is no solve to evaluate");
  PetscCheck(elapsed >= 0 && elapsed <= krylov->march.horizon, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The time %g must be between 0 and %g", t, krylov->direction * krylov->march.horizon);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepKrylovEvaluate(LongstepKrylov krylov, PetscReal t, Vec y)
{
  PetscFunctionBegin;
  PetscCall(check_time(krylov, t));
  PetscCall(march_seek(&krylov->march, krylov->direction * t, y));
  PetscCall(raise_failure(krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepKrylovGetErrorBound(LongstepKrylov krylov, PetscReal t, Vec y,
                                           LongstepErrorBound *bound)
{
  PetscFunctionBegin;
  PetscCall(check_time(krylov, t));
  PetscCall(march_bound(&krylov->march, krylov->direction * t, y, bound));
  PetscCall(raise_failure(krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepKrylovGetStatistics(LongstepKrylov krylov, LongstepStatistics *statistics)
{
  *statistics = krylov->march.ledger.counts;
  return PETSC_SUCCESS;
}
