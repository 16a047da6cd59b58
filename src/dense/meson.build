solver_sources += files('decompose.c', 'dense.c', 'propagator.c', 'waveform.c')
