/* Saves an integrator as a checkpoint, and takes a run up again from one. Calls are collective. */
#ifndef LONGSTEP_APP_RESTART_H
#define LONGSTEP_APP_RESTART_H

#include "app/integrator.h"

/* The accepted state at t, after so many snapshots. `values` is work space. */
PetscErrorCode restart_save(const Session *session, const Integrator *integrator, PetscReal t,
                            PetscInt snapshots, Vec values);

/* Moves a new integrator to the session's checkpoint, and starts the result with the snapshots up to there.
 *done is their number; the integrator's output times then begin with theirs. */
PetscErrorCode restart_resume(const Session *session, Integrator *integrator, Result **result,
                              PetscInt *done);

#endif
