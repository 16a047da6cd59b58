/* A checkpoint is a result with one snapshot, and the attributes that a run needs to go on from it
   (docs/file-formats.md). Calls are collective. */
#ifndef LONGSTEP_IO_RESULT_CHECKPOINT_H
#define LONGSTEP_IO_RESULT_CHECKPOINT_H

#include "io/result/result.h"

typedef struct {
  PetscReal time;
  char method[64];
  PetscReal step, fixed; /* the next step; 1 if it is fixed, otherwise 0 */
  PetscReal steps, snapshots;
  PetscReal origin, largest_norm, error, restarts; /* as in LongstepHistory */
} Checkpoint;

/* Replaces the file only once the new one is whole. `values` are those at all nodes. */
PetscErrorCode checkpoint_write(const char *path, const Model *model, Provenance provenance,
                                Checkpoint checkpoint, Vec values);

/* Raises an input error unless the file is a checkpoint of the problem with this fingerprint. */
PetscErrorCode checkpoint_read(const char *path, const Model *model, const char *fingerprint,
                               Checkpoint *checkpoint, Vec values);

#endif
