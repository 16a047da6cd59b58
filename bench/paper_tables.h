/* Prints Longstep's figures beside the published ones, as Markdown tables. Both calls are collective. */
#ifndef LONGSTEP_BENCH_PAPER_TABLES_H
#define LONGSTEP_BENCH_PAPER_TABLES_H

#include <petscsys.h>

enum { BOTCHEV_TABLES = 5 };

typedef struct {
  PetscInt cells;      /* along each axis in Tables 2-5; 0 for the paper's */
  PetscReal tolerance; /* of Novikov's examples; 0 for the paper's */
  PetscBool slow;      /* also run the slowest rows */
  PetscBool seconds;   /* add the time of each solve to Tables 2-5 */
} TableSettings;

/* Both count from 1. */
PetscErrorCode print_botchev_table(MPI_Comm comm, int number, TableSettings settings);
PetscErrorCode print_novikov_example(MPI_Comm comm, int number, TableSettings settings);

#endif
