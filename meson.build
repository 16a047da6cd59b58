project('longstep', 'c',
  version: '0.1.0',
  license: 'BSD-2-Clause',
  meson_version: '>= 0.60',
  default_options: ['c_std=c11', 'warning_level=2', 'werror=true', 'optimization=2', 'debug=true'],
)

cc = meson.get_compiler('c')
add_project_arguments('-D_XOPEN_SOURCE=700', '-fopenmp-simd', '-DLONGSTEP_VERSION="@0@"'.format(meson.project_version()),
                      language: 'c')

# MPI, LAPACK and HDF5 must be the ones that PETSc was built with.
petsc_config = find_program('scripts/petsc-config')
found = run_command(petsc_config, 'package', check: false)
assert(found.returncode() == 0, found.stderr())
petsc = dependency(found.stdout().strip(), method: 'pkg-config', version: '>= 3.18', include_type: 'system')
launcher = run_command(petsc_config, 'mpiexec', check: true).stdout().strip()
from_petsc = {}
foreach name : ['mpi', 'lapack', 'hdf5']
  compile_args = []
  link_args = []
  foreach flag : run_command(petsc_config, name, check: true).stdout().split()
    if flag.startswith('-I')
      compile_args += '-isystem' + flag.substring(2)
    else
      link_args += flag
    endif
  endforeach
  from_petsc += {name: declare_dependency(compile_args: compile_args, link_args: link_args)}
endforeach
mpi = from_petsc['mpi']
lapack = from_petsc['lapack']
solver_deps = [petsc, mpi, lapack, cc.find_library('m')]

includes = include_directories('include', 'src')

# The solver half knows only PETSc.
solver_sources = []
foreach part : ['sparse', 'dense', 'krylov', 'pc', 'ts', 'analysis']
  subdir('src' / part)
endforeach
solver_objects = static_library('solver', solver_sources, include_directories: includes,
                                dependencies: solver_deps, gnu_symbol_visibility: 'hidden', pic: true)
liblongstep = shared_library('longstep', link_whole: solver_objects, dependencies: solver_deps,
                             version: meson.project_version(), install: true)
longstep_dep = declare_dependency(link_with: liblongstep, include_directories: includes,
                                  dependencies: solver_deps)

# The modelling half: everything between a case file and (M, A, g), and back to files.
front_sources = sparse_sources # the library does not export them
front_deps = [longstep_dep]
foreach part : ['model', 'io']
  subdir('src' / part)
endforeach
front_dep = declare_dependency(
  link_with: static_library('front', front_sources, dependencies: front_deps),
  dependencies: front_deps)

subdir('src/app')
app_dep = declare_dependency(link_with: static_library('app', app_sources, dependencies: front_dep),
                             dependencies: front_dep)
command = executable('longstep', 'src/app/main.c', 'src/app/plot.c',
                     dependencies: [app_dep, cc.find_library('dl', required: false)],
                     c_args: '-DLONGSTEP_PLOT_SOURCE="@0@"'.format(meson.project_source_root() / 'src/plot'),
                     install: true)
subdir('tests')
if import('fs').exists('bench/meson.build')
  subdir('bench')
endif
