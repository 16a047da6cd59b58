/* Reads a result or a checkpoint that an earlier run wrote, on any number of ranks. Calls are collective. */
#ifndef LONGSTEP_IO_RESULT_STORED_H
#define LONGSTEP_IO_RESULT_STORED_H

#include "io/result/hdf5_file.h"

typedef struct {
  const char *path;
  MPI_Comm comm;
  Layout layout;
  Hdf5File file;
  const char *obstacle; /* why the file does not belong to the model; NULL if it does */
  PetscInt count;       /* of the snapshots before the first that is missing */
  PetscReal *times;
} Stored;

/* A file that is absent, unreadable or of another problem is no error, but has an obstacle. Close it in any
 * case. */
PetscErrorCode stored_open(const char *path, const Model *model, const char *fingerprint, Stored *stored);
PetscErrorCode stored_close(Stored *stored);

PetscErrorCode stored_read(Stored *stored, PetscInt snapshot, Vec values);

#endif
