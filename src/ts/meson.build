solver_sources += files('package.c')
