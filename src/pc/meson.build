solver_sources += files(
  'dissect.c', 'dissection.c', 'grid_ilu.c', 'line.c', 'multifrontal.c', 'preconditioner.c', 'skew.c', 'skew_parts.c', 
  'tridiagonal.c',
)
