solver_sources += files('ebk.c', 'hints.c', 'method.c', 'package.c', 'problem.c')
