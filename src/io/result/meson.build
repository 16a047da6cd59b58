front_sources += files('hdf5_file.c', 'layout.c', 'result.c', 'staged_file.c', 'summary.c', 'xdmf.c')
front_deps += [declare_dependency(link_args: '-lhdf5_hl'), from_petsc['hdf5']]
