/* Files are written under a temporary name and then renamed, so that a failure leaves the old file as it was.
   Nothing here is collective unless it says so. */
#ifndef LONGSTEP_IO_RESULT_STAGED_FILE_H
#define LONGSTEP_IO_RESULT_STAGED_FILE_H

#include "model/input_error.h"

typedef struct {
  char text[PETSC_MAX_PATH_LEN];
} Path;

Path staged_with_suffix(const char *path, const char *suffix);

/* path + ".partial" */
Path staged_path(const char *path);

/* Raises an input error unless rank 0 could write the file. A NULL path passes. Collective. */
PetscErrorCode staged_check_writable(MPI_Comm comm, const char *path, InputPlace place);

/* Takes the disk space of a whole file now, so that a full disk shows before the long work. Returns 0, or an
   errno. */
int staged_reserve(const char *path);

/* Forces a file to disk and renames it. Returns 0, or an errno. */
int staged_move(const char *from, const char *to);

/* Raises PETSC_ERR_FILE_WRITE on every rank if any has a nonzero errno. Collective. */
PetscErrorCode staged_agree(MPI_Comm comm, int error, const char *path);

/* Writes and publishes a text file from rank 0. Collective. */
typedef void TextWriter(FILE *file, const void *content);
PetscErrorCode staged_write_text(MPI_Comm comm, const char *path, TextWriter *write, const void *content);

#endif
