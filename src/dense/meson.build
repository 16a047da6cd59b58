solver_sources += files('decompose.c', 'dense.c', 'memory.c', 'propagator.c', 'waveform.c')
