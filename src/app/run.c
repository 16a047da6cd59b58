/* longstep run: integrates a case in time. */
#include "app/report.h"
#include "app/verbs.h"

PetscErrorCode verb_run(Session *session)
{
  Integrator integrator = {0};
  Trajectory trajectory = {0};

  PetscFunctionBeginUser;
  PetscCall(integrator_check_method(session));
  PetscCall(session_assemble(session));
  PetscCall(integrator_create(session, &integrator));
  PetscCall(session_create_result(session, integrator.time_count, &trajectory.result));
  PetscCall(trajectory_follow(session, &integrator, &trajectory));
  const double closing = MPI_Wtime();
  PetscCall(result_close(&trajectory.result));
  trajectory.output_seconds += MPI_Wtime() - closing;
  PetscCall(report_run(&trajectory));
  if (trajectory.failure[0]) session->status = STATUS_FAILED;
  PetscCall(trajectory_clear(&trajectory));
  PetscCall(integrator_destroy(&integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}
