#include "krylov/ledger.h"
#include <stdarg.h>

LedgerEvents ledger_events;

void ledger_fail(Ledger *ledger, const char *format, ...)
{
  va_list arguments;

  if (ledger_failed(ledger)) return;
  va_start(arguments, format);
  (void)vsnprintf(ledger->failure, sizeof ledger->failure, format, arguments);
  va_end(arguments);
}

static PetscErrorCode forget_events(void)
{
  ledger_events = (LedgerEvents){0};
  return PETSC_SUCCESS;
}

PetscErrorCode ledger_initialize(void)
{
  LedgerEvents *events = &ledger_events;

  PetscFunctionBegin;
  if (events->class_id) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscClassIdRegister("Longstep Krylov", &events->class_id));
  PetscCall(PetscLogEventRegister("KrylovProduct", events->class_id, &events->product));
  PetscCall(PetscLogEventRegister("KrylovOrthog", events->class_id, &events->orthogonalize));
  PetscCall(PetscLogEventRegister("KrylovProject", events->class_id, &events->project));
  PetscCall(PetscLogEventRegister("KrylovCombine", events->class_id, &events->combine));
  PetscCall(PetscLogEventRegister("KrylovSample", events->class_id, &events->sample));
  PetscCall(PetscRegisterFinalize(forget_events));
  PetscFunctionReturn(PETSC_SUCCESS);
}
