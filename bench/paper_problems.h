/* The test problems of M. A. Botchev, "Comparison of exponential and implicit time integrators for unsteady
   advection-diffusion problems on refined meshes", Keldysh Institute preprint 119 (2020).

   Both are y' = -A y + g(t) on [0, T] over all nodes, with T = 1000 and
   alpha(t) = 1 - exp(-t/300) + exp(-t/100).
     Test 1: y = alpha(t) (A^-1 g_bc + T phi(-TA) g_peak), and g = y' + A y.
     Test 2: g = alpha(t) g_bc, and y(0) = -T phi(-TA) g_peak.
   The wind is twice the printed one: only then do the Peclet numbers of the paper's Table 1 result.
   All calls are collective. */
#ifndef LONGSTEP_BENCH_PAPER_PROBLEMS_H
#define LONGSTEP_BENCH_PAPER_PROBLEMS_H

#include "io/case/case.h"
#include "problem.h"

typedef struct {
  Problem problem; /* set its approximate_A to Paper.diffusion for the paper's A_hat = A_diff */
  Vec initial, final;
  Vec source[2];
} PaperTest;

typedef struct {
  Case *input;
  Model *model;
  Mat diffusion;
  PaperTest tests[2]; /* Test 1 and Test 2, after paper_create_tests() */
} Paper;

/* Assembles the matrices on an even number of cells along each axis. */
PetscErrorCode paper_create(MPI_Comm comm, PetscInt cells, Paper *paper);

/* Computes the data and the solutions at T, by LU and by PETSc's explicit Runge-Kutta methods. */
PetscErrorCode paper_create_tests(Paper *paper);

/* Test 2 on the interior unknowns alone. The boundary rows are decoupled from them, and only add the
   eigenvalue 1, far from the rest. Free it with paper_interior_destroy(). */
PetscErrorCode paper_interior_create(const Paper *paper, PaperTest *interior);
PetscErrorCode paper_interior_destroy(PaperTest *interior);

PetscErrorCode paper_destroy(Paper *paper);

/* Solves a test. The error is the paper's: |y(T) - final| / |final| in the 2-norm. */
PetscErrorCode paper_solve(const PaperTest *test, Method method, PetscReal *error, Cost *cost);

#endif
