subdir('case')
subdir('result')
