/* The HDF5 result of a run (docs/file-formats.md). Calls are collective.

   The whole structure is written once, with every time NaN. A snapshot then only fills in numbers: its
   fields, and when those are on disk, its time. So the file can be read whenever the run dies. */
#ifndef LONGSTEP_IO_RESULT_RESULT_H
#define LONGSTEP_IO_RESULT_RESULT_H

#include "io/result/layout.h"

enum { RESULT_FORMAT_VERSION = 1 };

typedef struct Result Result;

/* Where a result came from. */
typedef struct {
  const char *case_text, *command_line, *versions;
} Provenance;

/* Starts path + ".partial", with room for `count` snapshots. The path and the model must outlive the result.
 */
PetscErrorCode result_create(const char *path, const Model *model, Provenance provenance, PetscInt count,
                             Result **result);

/* Adds the next snapshot, from the values at all nodes. */
PetscErrorCode result_append(Result *result, PetscReal t, Vec values);

/* Closes and frees the result. One that has all its snapshots replaces the file at its path, and gets an
   .xmf; any other keeps its temporary name. */
PetscErrorCode result_close(Result **result);

#endif
