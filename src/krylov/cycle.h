/* One Krylov basis: grown until it meets a goal or is full, then asked how far it can be trusted.

   Errors are relative to the largest norm that the solution has had. Calls are collective, and every decision
   is that of rank 0. */
#ifndef LONGSTEP_CYCLE_H
#define LONGSTEP_CYCLE_H

#include "krylov/projection.h"
#include "krylov/times.h"

typedef struct {
  PetscReal start, end;
  PetscBool restarts_at_end; /* otherwise the end is only a target */
  const Times *targets;      /* where the solution is wanted */
  PetscReal wanted;          /* one more target, or the start */
  PetscReal start_norm, largest_norm;
  PetscReal growth;                          /* the rate at which errors grow */
  PetscReal target_allowance;                /* the error allowed at a target */
  PetscReal restart_allowance, restart_rate; /* and at a restart: allowance + rate (t - start) */
  PetscBool hopeless;                        /* the end is known to be out of reach of one basis */
  PetscBool sleepless;                       /* every direction of the block is to be multiplied */
  PetscBool expokit; /* the basis is filled before any test, and the residual keeps its sign */
} Goal;

/* The state of the answer at one time. */
typedef struct {
  PetscReal time, error, rounding, largest_norm;
  PetscReal peak_time; /* of the largest norm, if this basis found it */
} Reading;

typedef struct {
  Reading reach;    /* the last time that suits a restart and has no missed target before it, or the start */
  PetscReal excess; /* the largest ratio of error to allowance over the targets and the end */
  PetscBool serves; /* the wanted time is met */
  Reading furthest; /* the reach, or the wanted time if that is met and later */
} Verdict;

typedef struct {
  Arnoldi arnoldi;
  Projection projection;
  Goal goal;
  Verdict verdict;
  Reading cursor;
  PetscReal inner_tolerance; /* of the first vectors */
  PetscBool relaxed; /* later ones had a looser one, and so serve only the goal that they were made for */
  /* Under short recurrences: ||u|| is taken for ||V u||, up to this norm; it has proved too large. */
  PetscReal believed;
  PetscBool deceived;
  PetscReal density, finest; /* of the mesh that the cursor walks */
} Cycle;

/* `depth` is as in arnoldi_start(). y must stay unchanged while the cycle is in use. */
PetscErrorCode cycle_start(Cycle *cycle, Space *space, const Forcing *forcing, Goal goal, Vec y,
                           PetscInt max_basis, PetscInt depth);
PetscErrorCode cycle_destroy(Cycle *cycle);

/* Extends the basis, if it falls short of the goal as it now stands, and leaves a verdict. */
PetscErrorCode cycle_grow(Cycle *cycle);

/* Moves the cursor to t. *accurate says whether t is as good as a target. */
PetscErrorCode cycle_visit(Cycle *cycle, PetscReal t, PetscBool *accurate);

/* The solution at the cursor. `start` is the y of cycle_start(), and may be the result. */
PetscErrorCode cycle_solution(const Cycle *cycle, Vec start, Vec y);

#endif
