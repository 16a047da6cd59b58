solver_sources += files('line.c', 'preconditioner.c', 'skew.c', 'skew_parts.c', 'tridiagonal.c')
