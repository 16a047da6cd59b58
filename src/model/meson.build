front_sources += files('arena.c', 'assembly.c', 'axis.c', 'expression.c', 'grid.c', 'input_error.c', 'model.c',
                       'separation.c', 'source.c', 'supg.c', 'syntax.c', 'syntax_parser.c')
front_deps += dependency('muparser', include_type: 'system')
