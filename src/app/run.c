/* longstep run: integrates a case in time. */
#include "app/report.h"
#include "app/restart.h"
#include "app/verbs.h"

PetscErrorCode verb_run(Session *session)
{
  Integrator integrator = {0};
  Trajectory trajectory = {0};

  PetscFunctionBeginUser;
  watch_catch_signals();
  PetscCall(integrator_check_method(session));
  PetscCall(session_assemble(session));
  PetscCall(integrator_create(session, &integrator));
  if (session->restart_path)
    PetscCall(restart_resume(session, &integrator, &trajectory.result, &trajectory.done));
  else
    PetscCall(session_create_result(session, integrator.time_count, &trajectory.result));
  PetscCall(warnings_start(session, &integrator, &trajectory.warnings));
  PetscCall(trajectory_follow(session, &integrator, &trajectory));
  const double closing = MPI_Wtime();
  PetscCall(result_close(&trajectory.result));
  trajectory.output_seconds += MPI_Wtime() - closing;
  PetscCall(report_run(&trajectory));
  if (trajectory.failure[0]) session->status = STATUS_FAILED;
  if (trajectory.stopped) session->status = STATUS_STOPPED;
  PetscCall(trajectory_clear(&trajectory));
  PetscCall(integrator_destroy(&integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}
