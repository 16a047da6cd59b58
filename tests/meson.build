check = dependency('check', include_type: 'system')
mpiexec = find_program('mpiexec')

test_env = {
  'OPENBLAS_NUM_THREADS': '1',
  'OMPI_ALLOW_RUN_AS_ROOT': '1',
  'OMPI_ALLOW_RUN_AS_ROOT_CONFIRM': '1',
  'OMPI_MCA_rmaps_base_oversubscribe': '1',
  'OMPI_MCA_hwloc_base_binding_policy': 'none',
  'OMPI_MCA_mpi_yield_when_idle': '1',
  'OMPI_MCA_pml': 'ob1',
}

harness_dep = declare_dependency(
  link_with: static_library('harness', 'support/harness.c', include_directories: includes,
                            dependencies: [check, solver_deps]),
  include_directories: [includes, include_directories('support')],
  dependencies: [check, solver_deps])

# Each folder adds [name, executable, rank counts] to this list.
check_programs = []
subdir('solver')
subdir('model')

foreach program : check_programs
  foreach ranks : program[2]
    test('@0@-@1@'.format(program[0], ranks), mpiexec, args: ['-n', ranks.to_string(), program[1]],
         env: test_env, timeout: 300, suite: 'unit')
  endforeach
endforeach
