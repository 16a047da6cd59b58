#include "io/matrix/table.h"
#include "io/matrix/rows.h"

enum { MOST_VALUES = 1 << 24 }; /* every rank holds them all */

static PetscErrorCode read_table(DataFile *file, Table *table)
{
  Rows rows = {0};
  PetscBool found = PETSC_FALSE;
  PetscFunctionBeginUser;
  PetscCall(data_file_start_text(file));
  for (size_t capacity = 0;;) {
    PetscCall(rows_next(file, &rows, &found));
    if (!found) break;
    const size_t row = (size_t)table->rows++, columns = (size_t)rows.columns;
    if ((row + 1) * columns > MOST_VALUES)
      data_file_fail(file, "a table holds at most %d numbers", MOST_VALUES);
    if (row == capacity) {
      capacity = 2 * capacity + 1;
      PetscCall(PetscRealloc(capacity * columns * sizeof *table->values, &table->values));
      PetscCall(PetscRealloc(capacity * sizeof *table->lines, &table->lines));
    }
    PetscCall(PetscArraycpy(table->values + row * columns, rows.values, columns));
    table->lines[row] = file->place.line;
  }
  table->columns = rows.columns;
  PetscCall(rows_clear(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode table_load(MPI_Comm comm, const char *path, Table *table)
{
  PetscMPIInt rank = 0;
  DataFile file = {0};
  PetscFunctionBeginUser;
  *table = (Table){0};
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0) {
    data_file_open(path, &file);
    PetscCall(read_table(&file, table));
    PetscCall(data_file_close(&file));
  }
  if (data_file_failed(&file)) PetscCall(table_clear(table));
  PetscCall(input_fault_raise(comm, &file.fault));
  PetscCallMPI(MPI_Bcast(&table->rows, 1, MPIU_INT, 0, comm));
  PetscCallMPI(MPI_Bcast(&table->columns, 1, MPIU_INT, 0, comm));
  if (rank != 0) {
    PetscCall(PetscMalloc1(table->rows * table->columns, &table->values));
    PetscCall(PetscMalloc1(table->rows, &table->lines));
  }
  PetscCallMPI(MPI_Bcast(table->values, (int)(table->rows * table->columns), MPIU_REAL, 0, comm));
  PetscCallMPI(MPI_Bcast(table->lines, (int)table->rows, MPI_INT, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode table_clear(Table *table)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(table->values));
  PetscCall(PetscFree(table->lines));
  *table = (Table){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
