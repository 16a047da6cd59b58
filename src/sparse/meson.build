sparse_sources = files('block.c', 'sparse.c')
solver_sources += sparse_sources
