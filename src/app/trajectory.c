#include "app/trajectory.h"
#include "app/restart.h"

static PetscErrorCode check_finite(Trajectory *trajectory, PetscReal t, Vec y)
{
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(y, NORM_1, &norm));
  if (!isfinite(norm))
    PetscCall(PetscSNPrintf(trajectory->failure, sizeof trajectory->failure,
                            "the solution holds NaN or infinity at t = %g", t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Outputs the state that `values` holds. */
static PetscErrorCode output(Trajectory *trajectory)
{
  const PetscReal t = trajectory->integrator->times[trajectory->done];
  const double began = MPI_Wtime();

  PetscFunctionBeginUser;
  PetscCall(check_finite(trajectory, t, trajectory->values));
  if (trajectory->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(model_field_values(trajectory->session->model, t, trajectory->values, trajectory->values));
  if (trajectory->result) PetscCall(result_append(trajectory->result, t, trajectory->values));
  if (++trajectory->done == trajectory->integrator->time_count)
    PetscCall(session_error(trajectory->session, t, trajectory->values, &trajectory->error));
  trajectory->output_seconds += MPI_Wtime() - began;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the next output or breakpoint the end of the solve, for a method that must step onto it. The last
   stage before a jump must not see it, and no history may reach across it. */
static PetscErrorCode aim_at_next_stop(Trajectory *trajectory)
{
  const Integrator *integrator = trajectory->integrator;
  const PetscReal *breaks = integrator->breaks, output = integrator->times[trajectory->done];
  const PetscReal close = 16 * PETSC_MACHINE_EPSILON * fmax(fabs(output), fabs(trajectory->stop));
  PetscReal from = trajectory->stop, step = integrator->fixed_step, previous;

  PetscFunctionBeginUser;
  while (trajectory->passed < integrator->break_count && breaks[trajectory->passed] <= from + close) {
    from = fmax(from, breaks[trajectory->passed++]);
    PetscCall(TSRestartStep(integrator->ts));
  }
  const int to_break =
      trajectory->passed < integrator->break_count && breaks[trajectory->passed] <= output + close;
  const PetscReal to = to_break ? breaks[trajectory->passed] - close / 4 : output;
  if (step == 0) PetscCall(TSGetTimeStep(integrator->ts, &step));
  PetscCall(TSGetPrevTime(integrator->ts, &previous));
  /* Rounding can leave a sliver before the stop just reached, and PETSc then proposes that as the step. */
  PetscInt steps;
  PetscCall(TSGetStepNumber(integrator->ts, &steps));
  if (steps > 0 && step < 1e-6 * (from - previous)) step = from - previous;
  trajectory->stop = to_break ? breaks[trajectory->passed] : output;
  PetscCall(TSSetTime(integrator->ts, from));
  PetscCall(TSSetMaxTime(integrator->ts, to));
  PetscCall(TSSetTimeStep(integrator->ts, step * (1 + 1e-9) >= to - from ? to - from : step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode save(Trajectory *trajectory)
{
  const Integrator *integrator = trajectory->integrator;
  const double began = MPI_Wtime();
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(integrator->ts, &t));
  PetscCall(check_finite(trajectory, t, integrator->state));
  if (trajectory->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal last =
      integrator->times[trajectory->done - 1]; /* which rounding may have left t short of */
  PetscCall(restart_save(trajectory->session, integrator,
                         trajectory->done == integrator->time_count ? last : fmax(t, last), trajectory->done,
                         trajectory->values));
  watch_saved(&trajectory->watch, began);
  trajectory->output_seconds += MPI_Wtime() - began;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode must_stop(void *context, PetscBool *stop)
{
  Watch *watch = context;

  PetscFunctionBeginUser;
  PetscCall(watch_poll(watch));
  *stop = watch->stop ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode heed_watch(Trajectory *trajectory)
{
  Watch *watch = &trajectory->watch;

  PetscFunctionBeginUser;
  PetscCall(watch_poll(watch));
  if (watch->save_due || watch->stop) PetscCall(save(trajectory));
  trajectory->stopped = (PetscBool)(watch->stop && !trajectory->failure[0]);
  if (watch->stop || trajectory->failure[0])
    PetscCall(TSSetConvergedReason(trajectory->integrator->ts, TS_CONVERGED_USER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode after_step(TS ts)
{
  Trajectory *trajectory;
  TSConvergedReason reason;
  PetscReal t, previous;
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &trajectory));
  PetscCall(TSGetConvergedReason(ts, &reason));
  if (reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetPrevTime(ts, &previous));
  PetscCall(TSGetStepNumber(ts, &steps));
  progress_show(&trajectory->progress, t, steps);
  PetscCall(warnings_after_step(&trajectory->warnings));

  const Integrator *integrator = trajectory->integrator;
  const PetscReal slack =
      integrator->interpolates
          ? 0
          : 1e-9 * (t - previous) +
                32 * PETSC_MACHINE_EPSILON * fmax(fabs(t), fabs(integrator->times[trajectory->done]));
  while (trajectory->done < integrator->time_count && integrator->times[trajectory->done] <= t + slack &&
         !trajectory->failure[0]) {
    const PetscReal wanted = integrator->times[trajectory->done];
    PetscCall(wanted < t - slack ? TSInterpolate(ts, wanted, trajectory->values)
                                 : VecCopy(integrator->state, trajectory->values));
    PetscCall(output(trajectory));
  }
  if (trajectory->failure[0] || trajectory->done == integrator->time_count) {
    PetscCall(TSSetConvergedReason(ts, trajectory->failure[0] ? TS_CONVERGED_USER : TS_CONVERGED_TIME));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (t + slack >= trajectory->stop && !integrator->interpolates && reason != TS_CONVERGED_ITS) {
    PetscCall(aim_at_next_stop(trajectory));
    PetscCall(TSSetConvergedReason(ts, TS_CONVERGED_ITERATING));
  }
  PetscCall(heed_watch(trajectory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode explain_failure(TS ts, Trajectory *trajectory)
{
  TSConvergedReason reason;
  const char *text;
  TSType type;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSLongstepGetFailure(ts, &text));
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetType(ts, &type));
  const char *cause = reason == TS_CONVERGED_ITS              ? "the limit on the number of steps was reached"
                      : reason == TS_DIVERGED_NONLINEAR_SOLVE ? "the equations of a step could not be solved"
                      : reason == TS_DIVERGED_STEP_REJECTED   ? "no step met the tolerance"
                                                              : TSConvergedReasons[reason];
  if (*text)
    PetscCall(PetscStrncpy(trajectory->failure, text, sizeof trajectory->failure));
  else
    PetscCall(PetscSNPrintf(trajectory->failure, sizeof trajectory->failure, "%s stopped at t = %g: %s", type,
                            t, cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode trajectory_follow(const Session *session, Integrator *integrator, Trajectory *trajectory)
{
  const double began = MPI_Wtime();

  PetscFunctionBeginUser;
  trajectory->session = session;
  trajectory->integrator = integrator;
  trajectory->error = NAN;
  watch_start(&trajectory->watch, session);
  PetscCall(TSGetTime(integrator->ts, &trajectory->stop));
  PetscCall(progress_start(&trajectory->progress, session->rank, integrator->times[0],
                           integrator->times[integrator->time_count - 1]));
  PetscCall(VecDuplicate(integrator->state, &trajectory->values));
  PetscCall(VecCopy(integrator->state, trajectory->values));
  const int at_output = trajectory->done < integrator->time_count &&
                        integrator->times[trajectory->done] <=
                            trajectory->stop + 64 * PETSC_MACHINE_EPSILON * fabs(trajectory->stop);
  if (at_output) PetscCall(output(trajectory));
  if (trajectory->done < integrator->time_count && !trajectory->failure[0]) {
    PetscCall(TSLongstepSetInterrupt(integrator->ts, must_stop, &trajectory->watch));
    if (!integrator->interpolates) PetscCall(aim_at_next_stop(trajectory));
    PetscCall(TSSetApplicationContext(integrator->ts, trajectory));
    PetscCall(TSSetPostStep(integrator->ts, after_step));
    const PetscErrorCode code = TSSolve(integrator->ts, NULL);
    progress_finish(&trajectory->progress);
    PetscCall(code);
  }
  const int finished = trajectory->done == integrator->time_count;
  if (finished && session->input->output.checkpoint.wanted)
    PetscCall(save(trajectory)); /* for a later end time */
  if (!finished && !trajectory->failure[0] && !trajectory->stopped)
    PetscCall(explain_failure(integrator->ts, trajectory));
  trajectory->solve_seconds = MPI_Wtime() - began - trajectory->output_seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode trajectory_clear(Trajectory *trajectory)
{
  PetscFunctionBeginUser;
  PetscCall(warnings_clear(&trajectory->warnings));
  PetscCall(VecDestroy(&trajectory->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
