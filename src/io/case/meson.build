front_sources += files('case.c', 'files.c', 'system.c',
                       'parameters.c', 'problem.c', 'run.c', 'tree.c', 'tree_yaml.c', 'values.c')
front_deps += dependency('yaml-0.1', include_type: 'system')
