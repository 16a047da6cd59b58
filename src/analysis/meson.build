solver_sources += files(
  'amplification.c', 'analysis.c', 'entries.c', 'graph.c', 'growth.c', 'lanczos.c', 'm_matrix.c', 'rectangle.c',
  'scheme.c', 'solver.c', 'spectrum.c', 'spectrum_steps.c', 'steps.c',
)
