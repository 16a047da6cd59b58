solver_sources += files('decompose.c', 'dense.c', 'eigen.c', 'memory.c', 'propagator.c', 'waveform.c')
