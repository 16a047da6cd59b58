solver_sources += files('line.c', 'preconditioner.c', 'skew.c', 'skew_parts.c', 'tridiagonal.c')
# Honours "omp simd"; it brings no threads and no library.
solver_deps += declare_dependency(compile_args: cc.get_supported_arguments('-fopenmp-simd'))
