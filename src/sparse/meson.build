sparse_sources = files('block.c', 'discs.c', 'residual.c', 'sparse.c')
solver_sources += sparse_sources
