front_sources += files('text_file.c')
subdir('case')
subdir('result')
