app_sources = files(
  'equation.c', 'errors.c', 'integrator.c', 'linear_solver.c', 'main.c', 'plot.c', 'progress.c', 'report.c',
  'run.c', 'session.c', 'steady.c', 'trajectory.c',
)
