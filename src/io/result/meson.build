front_sources += files('checkpoint.c', 'hdf5_file.c', 'stored.c',
                       'layout.c', 'result.c', 'staged_file.c', 'summary.c', 'xdmf.c')
front_deps += [declare_dependency(link_args: '-lhdf5_hl'), from_petsc['hdf5']]
