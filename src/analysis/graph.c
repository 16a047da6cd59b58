/* Searches in the graph of a distributed matrix. Each rank follows the edges within its own rows as far as
   they go, and then all exchange the ends of the edges that leave them. */
#include "analysis/analysis.h"

typedef struct {
  PetscInt count, room, *items;
} List;

static PetscErrorCode list_reserve(List *list, PetscInt count)
{
  PetscFunctionBegin;
  if (list->items && count <= list->room) PetscFunctionReturn(PETSC_SUCCESS);
  list->room = count + count / 2 + 16;
  PetscCall(PetscRealloc((size_t)list->room * sizeof *list->items, &list->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks all that the pending rows lead to on this rank, and lists the rows of other ranks that they meet. */
static PetscErrorCode spread(Mat A, PetscBool marks[], List *pending, List *leaving)
{
  const PetscScalar *values;
  const PetscInt *columns;
  PetscInt first, end, length;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  leaving->count = 0;
  while (pending->count > 0) {
    const PetscInt row = pending->items[--pending->count];
    if (marks[row - first]) continue;
    marks[row - first] = PETSC_TRUE;
    PetscCall(MatGetRow(A, row, &length, &columns, &values));
    PetscCall(list_reserve(pending, pending->count + length));
    PetscCall(list_reserve(leaving, leaving->count + length));
    for (PetscInt k = 0; k < length; k++) {
      if (values[k] == 0) continue;
      if (columns[k] < first || columns[k] >= end)
        leaving->items[leaving->count++] = columns[k];
      else if (!marks[columns[k] - first])
        pending->items[pending->count++] = columns[k];
    }
    PetscCall(MatRestoreRow(A, row, &length, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends each row to its owner. */
static PetscErrorCode exchange(Mat A, List *leaving, List *arriving)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscMPIInt ranks, *sent, *sent_at, *received, *received_at;
  const PetscInt *ranges;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(MatGetOwnershipRanges(A, &ranges));
  PetscCall(PetscCalloc4(ranks, &sent, ranks + 1, &sent_at, ranks, &received, ranks + 1, &received_at));
  PetscCall(PetscSortRemoveDupsInt(&leaving->count, leaving->items));
  for (PetscInt k = 0, owner = 0; k < leaving->count; k++) {
    while (leaving->items[k] >= ranges[owner + 1]) owner++;
    sent[owner]++;
  }
  PetscCallMPI(MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < ranks; r++) {
    sent_at[r + 1] = sent_at[r] + sent[r];
    received_at[r + 1] = received_at[r] + received[r];
  }
  arriving->count = received_at[ranks];
  PetscCall(list_reserve(arriving, arriving->count));
  PetscCallMPI(MPI_Alltoallv(leaving->items, sent, sent_at, MPIU_INT, arriving->items, received, received_at,
                             MPIU_INT, comm));
  PetscCall(PetscFree4(sent, sent_at, received, received_at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode graph_reaches_all(Mat A, PetscBool marks[], PetscBool *answer)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  List pending = {0}, leaving = {0};
  PetscInt first, end;
  int all = 1;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(list_reserve(&pending, end - first + 1));
  PetscCall(list_reserve(&leaving, 1));
  for (PetscInt row = first; row < end; row++) {
    if (marks[row - first]) pending.items[pending.count++] = row;
    marks[row - first] = PETSC_FALSE;
  }
  for (int busy = 1; busy;) {
    PetscCall(spread(A, marks, &pending, &leaving));
    busy = leaving.count > 0;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &busy, 1, MPI_INT, MPI_MAX, comm));
    if (busy) PetscCall(exchange(A, &leaving, &pending));
  }
  for (PetscInt i = 0; i < end - first; i++) all &= marks[i] ? 1 : 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, comm));
  *answer = (PetscBool)all;
  PetscCall(PetscFree(pending.items));
  PetscCall(PetscFree(leaving.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A graph is strongly connected if one vertex reaches all, and all reach it. */
PetscErrorCode LongstepAnalysisIsIrreducible(LongstepAnalysis analysis, PetscBool *answer)
{
  PetscInt first, end;
  PetscBool *marks;

  PetscFunctionBegin;
  PetscCall(analysis_split(analysis, "its graph"));
  PetscCall(MatGetOwnershipRange(analysis->A.whole, &first, &end));
  PetscCall(PetscMalloc1(end - first, &marks));
  *answer = PETSC_TRUE;
  for (int backward = 0; backward < 2 && *answer; backward++) {
    for (PetscInt row = first; row < end; row++) marks[row - first] = (PetscBool)(row == 0);
    PetscCall(graph_reaches_all(backward ? analysis->A.transpose : analysis->A.whole, marks, answer));
  }
  PetscCall(PetscFree(marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
