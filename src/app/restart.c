#include "app/restart.h"
#include "io/result/checkpoint.h"
#include "io/result/stored.h"

PetscErrorCode restart_save(const Session *session, const Integrator *integrator, PetscReal t,
                            PetscInt snapshots, Vec values)
{
  Checkpoint checkpoint = {.time = t,
                           .step = integrator->fixed_step,
                           .fixed = integrator->fixed_step > 0,
                           .snapshots = (PetscReal)snapshots};
  LongstepHistory history;
  PetscInt steps;
  TSType type;

  PetscFunctionBeginUser;
  PetscCall(TSGetType(integrator->ts, &type));
  PetscCall(PetscStrncpy(checkpoint.method, type, sizeof checkpoint.method));
  if (checkpoint.step == 0) PetscCall(TSGetTimeStep(integrator->ts, &checkpoint.step));
  PetscCall(TSGetStepNumber(integrator->ts, &steps));
  PetscCall(TSLongstepGetHistory(integrator->ts, &history));
  checkpoint.steps = (PetscReal)(integrator->earlier_steps + steps);
  checkpoint.origin = history.origin;
  checkpoint.largest_norm = history.largest_norm;
  checkpoint.error = history.error;
  checkpoint.restarts = (PetscReal)history.restarts;
  PetscCall(model_field_values(session->model, t, integrator->state, values));
  PetscCall(checkpoint_write(session->input->output.checkpoint.file, session->model,
                             session_provenance(session), checkpoint, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stored step wins over the options, unless the method or the kind of step has changed. */
static PetscErrorCode move_to(const Session *session, Integrator *integrator, const Checkpoint *checkpoint)
{
  const PetscReal end = integrator->times[integrator->time_count - 1];
  const LongstepHistory history = {checkpoint->origin, checkpoint->largest_norm, checkpoint->error,
                                   (PetscInt)fmin(fabs(checkpoint->restarts), 1e9)};
  PetscBool same;

  PetscFunctionBeginUser;
  input_check(checkpoint->time <= end, ((InputPlace){session->restart_path, 0}),
              "the checkpoint is at t = %g, after the end time %g", checkpoint->time, end);
  PetscCall(model_set_fixed(session->model, 0, integrator->state));
  PetscCall(TSSetTime(integrator->ts, checkpoint->time));
  PetscCall(TSLongstepSetHistory(integrator->ts, &history));
  integrator->earlier_steps = (PetscInt)fmin(fabs(checkpoint->steps), 2e9);
  PetscCall(PetscObjectTypeCompare((PetscObject)integrator->ts, checkpoint->method, &same));
  if (!same || !(checkpoint->step > 0) || (checkpoint->fixed != 0) != (integrator->fixed_step > 0))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSSetTimeStep(integrator->ts, checkpoint->step));
  if (integrator->fixed_step > 0) integrator->fixed_step = checkpoint->step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Opens the first file of the interrupted run that has the checkpoint's snapshots. Failing that, *earlier has
 * none. */
static PetscErrorCode find_earlier(const Session *session, const Checkpoint *checkpoint, const Path paths[3],
                                   Stored *earlier)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 3; k++) {
    PetscCall(stored_open(paths[k].text, session->model, session->fingerprint, earlier));
    while (earlier->count > 0 && earlier->times[earlier->count - 1] > checkpoint->time) earlier->count--;
    if (earlier->count > 0 && (PetscReal)earlier->count >= checkpoint->snapshots)
      PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(stored_close(earlier));
  }
  earlier->count = 0;
  session_warn(session, "warning: no earlier snapshots of this run are in '%s', so it starts at t = %g",
               paths[1].text, checkpoint->time);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The earlier times, or the checkpoint's own if there are none, then the later ones of the case. */
static PetscErrorCode merge_times(Integrator *integrator, const Stored *earlier, PetscReal t)
{
  PetscInt count = PetscMax(earlier->count, 1);
  PetscReal *times;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(count + integrator->time_count, &times));
  times[0] = t;
  PetscCall(PetscArraycpy(times, earlier->times, earlier->count));
  const PetscReal close = 64 * PETSC_MACHINE_EPSILON * fabs(t);
  for (PetscInt k = 0; k < integrator->time_count; k++)
    if (integrator->times[k] >= t - close && integrator->times[k] > times[count - 1] + close)
      times[count++] = integrator->times[k];
  PetscCall(PetscFree(integrator->times));
  integrator->times = times;
  integrator->time_count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode restart_resume(const Session *session, Integrator *integrator, Result **result, PetscInt *done)
{
  const char *path = session->input->output.file;
  Checkpoint checkpoint = {0};
  Stored earlier = {0};
  Path paths[3];
  Vec values;

  PetscFunctionBeginUser;
  PetscCall(checkpoint_read(session->restart_path, session->model, session->fingerprint, &checkpoint,
                            integrator->state));
  PetscCall(move_to(session, integrator, &checkpoint));
  if (path) {
    paths[0] = staged_path(path);
    paths[1] = staged_with_suffix(path, "");
    paths[2] = staged_with_suffix(path, RESULT_SET_ASIDE);
    PetscCall(find_earlier(session, &checkpoint, paths, &earlier));
  }
  PetscCall(merge_times(integrator, &earlier, checkpoint.time));
  *done = earlier.count;
  if (!path) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(integrator->state, &values));
  PetscCall(result_create_from(path, session->model, session_provenance(session), integrator->time_count,
                               &earlier, values, result));
  PetscCall(VecDestroy(&values));
  PetscCall(stored_close(&earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}
