#include "ts/method.h"

/* Marks a TS whose data is a Method. */
static const char MARK[] = "TSLongstepMethod_C";

static PetscErrorCode TSRollBack_Method(TS ts)
{
  const Method *method = ts->data;
  return VecCopy(method->previous, ts->vec_sol);
}

PetscErrorCode method_create(TS ts, size_t size, PetscBool exponential)
{
  Method *method;

  PetscFunctionBegin;
  PetscCall(PetscCalloc(size, &method));
  ts->data = method;
  ts->ops->rollback = TSRollBack_Method;
  method->ledger = &method->own_ledger;
  if (exponential) {
    PetscCall(LongstepKrylovCreate(PetscObjectComm((PetscObject)ts), &method->krylov));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)method->krylov, (PetscObject)ts, 1));
    method->ledger = &method->krylov->march.ledger;
  }
  PetscCall(PetscObjectComposeFunction((PetscObject)ts, MARK, method_destroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The engine's options are those of the TS, with "ts_" after its prefix. */
static PetscErrorCode share_prefix(TS ts, LongstepKrylov krylov)
{
  const PetscObject object = (PetscObject)ts;
  char prefix[256];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(prefix, sizeof prefix, "%sts_", object->prefix ? object->prefix : ""));
  PetscCall(PetscObjectSetOptions((PetscObject)krylov, object->options));
  PetscCall(LongstepKrylovSetOptionsPrefix(krylov, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode method_set_from_options(TS ts)
{
  const Method *method = ts->data;

  PetscFunctionBegin;
  if (!method->krylov) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(share_prefix(ts, method->krylov));
  PetscCall(LongstepKrylovSetFromOptions(method->krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode method_setup(TS ts)
{
  Method *method = ts->data;

  PetscFunctionBegin;
  PetscCall(ts->ops->reset(ts));
  if (method->krylov) PetscCall(share_prefix(ts, method->krylov));
  PetscCall(VecDuplicate(ts->vec_sol, &method->previous));
  PetscCall(problem_create(ts, &method->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode method_reset(TS ts)
{
  Method *method = ts->data;

  PetscFunctionBegin;
  if (method->krylov) PetscCall(LongstepKrylovReset(method->krylov));
  PetscCall(problem_destroy(&method->problem));
  PetscCall(VecDestroy(&method->previous));
  method->own_ledger = (Ledger){0};
  method->description[0] = method->failure[0] = '\0';
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode method_destroy(TS ts)
{
  Method *method = ts->data;

  PetscFunctionBegin;
  PetscCall(ts->ops->reset(ts));
  PetscCall(LongstepKrylovDestroy(&method->krylov));
  PetscCall(PetscObjectComposeFunction((PetscObject)ts, MARK, NULL));
  PetscCall(PetscFree(ts->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode method_report_failure(TS ts, PetscReal t)
{
  Method *method = ts->data;

  PetscFunctionBegin;
  if (!ledger_failed(method->ledger)) PetscFunctionReturn(PETSC_SUCCESS);
  ts->reason = TS_DIVERGED_STEP_REJECTED;
  PetscCall(PetscSNPrintf(method->failure, sizeof method->failure, "%s stopped at t = %g: %s",
                          ((PetscObject)ts)->type_name, t, method->ledger->failure));
  PetscCheck(!ts->errorifstepfailed, PetscObjectComm((PetscObject)ts), PETSC_ERR_NOT_CONVERGED, "%s",
             method->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *method is NULL for PETSc's own types. */
static PetscErrorCode method_of(TS ts, const Method **method)
{
  PetscErrorCode (*mark)(TS);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ts, MARK, &mark));
  *method = mark ? ts->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLongstepGetStatistics(TS ts, LongstepStatistics *statistics, PetscBool *available)
{
  const Method *method = NULL;

  PetscFunctionBegin;
  PetscCall(method_of(ts, &method));
  *statistics = method ? method->ledger->counts : (LongstepStatistics){.error_estimate = -1};
  if (available) *available = method ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLongstepGetDescription(TS ts, const char **text)
{
  const Method *method = NULL;

  PetscFunctionBegin;
  PetscCall(method_of(ts, &method));
  *text = method ? method->description : "";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLongstepGetFailure(TS ts, const char **text)
{
  const Method *method = NULL;

  PetscFunctionBegin;
  PetscCall(method_of(ts, &method));
  *text = method && ts->reason < 0 ? method->failure : "";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLongstepGetKrylov(TS ts, LongstepKrylov *krylov)
{
  const Method *method = NULL;

  PetscFunctionBegin;
  PetscCall(method_of(ts, &method));
  *krylov = method ? method->krylov : NULL;
  if (*krylov) PetscCall(share_prefix(ts, *krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}
