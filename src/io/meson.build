front_sources += files('text_file.c')
subdir('case')
subdir('matrix')
subdir('result')
