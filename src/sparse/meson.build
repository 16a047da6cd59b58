sparse_sources = files('block.c', 'discs.c', 'sparse.c')
solver_sources += sparse_sources
