/* Walks the cursor of a cycle through time, and judges its errors against the goal. Nothing here is
 * collective. */
#ifndef LONGSTEP_SURVEY_H
#define LONGSTEP_SURVEY_H

#include "krylov/cycle.h"

/* What a survey has found so far. The matrices are sums of r r^T over residuals r, and steer the basis. */
typedef struct {
  Verdict verdict;
  Dense misses;   /* on the approach to the targets that are missed */
  Dense approach; /* to the next target, from `approach_start` on */
  PetscReal approach_start;
  Dense frontier;           /* at the points after the reach that come nearest to suiting a restart */
  PetscReal nearest_excess; /* the least among those */
} Findings;

void survey_rewind(Cycle *cycle);

/* Walks the mesh to t, and notes each point if there are findings. */
void survey_walk(Cycle *cycle, PetscReal t, Findings *findings);

/* Chooses the mesh, and judges every target. */
void survey_finely(Cycle *cycle, Findings *findings);

/* With no vectors yet the answer is the start value, which will do if the source hardly moves it. */
Verdict survey_empty(const Cycle *cycle);

#endif
