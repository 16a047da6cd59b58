front_sources += files('input_error.c')
