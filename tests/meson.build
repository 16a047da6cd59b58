check = dependency('check', include_type: 'system')
mpiexec = find_program('../scripts/mpiexec')
test_env = petsc_env + {'LONGSTEP_MPIEXEC': launcher}
yielding = shared_module('yield', 'support/yield.c', c_args: '-D_GNU_SOURCE',
                         dependencies: cc.find_library('dl', required: false))
if cc.has_header_symbol('mpi.h', 'MPICH_VERSION', dependencies: mpi)
  test_env += {'LD_PRELOAD': yielding.full_path()}
endif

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

python = find_program('/usr/bin/python3', 'python3')
foreach name : ['run', 'mistakes', 'plot', 'cases', 'methods', 'restart', 'analyze', 'converge', 'hard_inputs',
                'jobs', 'scaling', 'viewers']
  test('command-' + name, python, args: ['-m', 'pytest', '-q', files('command/test_@0@.py'.format(name))],
       env: test_env + {'LONGSTEP': command.full_path()}, depends: command, timeout: 300, suite: 'command')
endforeach
subdir('embedding')
subdir('fuzz')
