/* Deals the entries of a file out to the ranks that own their rows. */
#ifndef LONGSTEP_IO_MATRIX_SHARE_H
#define LONGSTEP_IO_MATRIX_SHARE_H

#include "io/matrix/reader.h"

/* One rank's part of a matrix, in PETSc's default layout. */
typedef struct {
  PetscInt rows, columns; /* of the whole matrix */
  PetscInt first_row, local_rows;
  Entry *entries; /* in the order of the file, repeats included; free with PetscFree() */
  size_t count;
} Share;

/* Rank 0 has a started reader, the others one that is {0}. A `vector` has one row or one column, and arrives
   as a column. A fault is left in the reader of some rank, for the caller to raise. Collective. */
PetscErrorCode share_receive(MPI_Comm comm, Reader *reader, PetscBool vector, Share *share);

#endif
