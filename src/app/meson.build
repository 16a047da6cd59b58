app_sources = files(
  'choice.c', 'equation.c', 'errors.c', 'integrator.c', 'linear_solver.c', 'progress.c', 'report.c',
  'restart.c', 'run.c', 'session.c', 'splitting.c', 'steady.c', 'trajectory.c', 'watch.c',
)
