#include "ts/hints.h"

static const char KEY[] = "LongstepHints";

static PetscErrorCode drop_source(SourceForm *source)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < source->count; k++) PetscCall(VecDestroy(&source->vectors[k]));
  PetscCall(PetscFree(source->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode hints_destroy(ContainerContent content)
{
  Hints *hints = container_pointer(content);

  PetscFunctionBegin;
  PetscCall(MatDestroy(&hints->A));
  PetscCall(MatDestroy(&hints->M));
  PetscCall(drop_source(&hints->source));
  PetscCall(times_clear(&hints->breakpoints));
  PetscCall(times_clear(&hints->outputs));
  PetscCall(PetscFree(hints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode hints_get(TS ts, Hints **hints)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ts, KEY, (PetscObject *)&container));
  if (container) {
    PetscCall(PetscContainerGetPointer(container, (void **)hints));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscNew(hints));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, *hints));
  PetscCall(container_set_destroy(container, hints_destroy));
  PetscCall(PetscObjectCompose((PetscObject)ts, KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode hints_change(TS ts, Hints **hints)
{
  PetscFunctionBegin;
  PetscCall(hints_get(ts, hints));
  (*hints)->version++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLongstepSetLinearOperators(TS ts, Mat A, Mat M)
{
  Hints *hints = NULL;

  PetscFunctionBegin;
  PetscCall(hints_change(ts, &hints));
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectReference((PetscObject)M));
  PetscCall(MatDestroy(&hints->A));
  PetscCall(MatDestroy(&hints->M));
  hints->A = A;
  hints->M = M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLongstepSetSource(TS ts, PetscInt count, const Vec vectors[], LongstepWeightFunction weights,
                                   LongstepSourceFunction rest, void *context)
{
  SourceForm source = {count, NULL, weights, rest, context};
  Hints *hints = NULL;

  PetscFunctionBegin;
  PetscCheck(count == 0 || (count > 0 && vectors && weights), PetscObjectComm((PetscObject)ts),
             PETSC_ERR_ARG_WRONG, "A source of %" PetscInt_FMT " terms needs its vectors and their weights",
             count);
  PetscCall(hints_change(ts, &hints));
  PetscCall(PetscMalloc1(count, &source.vectors));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(PetscObjectReference((PetscObject)vectors[k]));
    source.vectors[k] = vectors[k];
  }
  PetscCall(drop_source(&hints->source));
  hints->source = source;
  hints->has_source = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLongstepSetBreakpoints(TS ts, PetscInt count, const PetscReal times[])
{
  Hints *hints = NULL;

  PetscFunctionBegin;
  PetscCall(hints_change(ts, &hints));
  PetscCall(times_clear(&hints->breakpoints));
  PetscCall(times_add(&hints->breakpoints, count, times));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLongstepSetOutputTimes(TS ts, PetscInt count, const PetscReal times[])
{
  Hints *hints = NULL;

  PetscFunctionBegin;
  PetscCall(hints_change(ts, &hints));
  PetscCall(times_clear(&hints->outputs));
  PetscCall(times_add(&hints->outputs, count, times));
  PetscFunctionReturn(PETSC_SUCCESS);
}
