/* Runs a program's main(), renamed by the compiler, once for each command line. The lines are joined by "--".
   They share one start of MPI, which takes longer than a small solve. */
#include <mpi.h>
#include <string.h>

int program_main(int argc, char **argv);

int main(int argc, char **argv)
{
  MPI_Init(&argc, &argv);
  for (int first = 0, end = 1; end <= argc; end++) {
    if (end < argc && strcmp(argv[end], "--") != 0) continue;
    argv[first] = argv[0];
    argv[end] = NULL;
    if (program_main(end - first, argv + first)) MPI_Abort(MPI_COMM_WORLD, 1);
    first = end;
  }
  return MPI_Finalize();
}
