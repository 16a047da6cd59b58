sparse_sources = files('sparse.c')
solver_sources += sparse_sources
