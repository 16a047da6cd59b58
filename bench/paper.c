#include "compat.h"
#include "paper_problems.h"
#include "reference.h"

static const char help[] = "Table 1 and Tests 1 and 2 of Botchev (2020), beside the published figures.\n"
                           "  -cells N   cells along each axis for the tests (256)\n\n";

/* |A - A^T| / |A + A^T| in the 1-norm. */
static PetscErrorCode nonsymmetry(Mat A, PetscReal *ratio)
{
  PetscReal norms[2];
  for (int i = 0; i < 2; i++) {
    Mat sum = NULL;
    PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &sum));
    PetscCall(MatAXPY(sum, i ? 1 : -1, A, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatNorm(sum, NORM_1, &norms[i]));
    PetscCall(MatDestroy(&sum));
  }
  *ratio = norms[0] / norms[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode print_grids(MPI_Comm comm)
{
  const char *const published[] = {"5.98e-04  0.0312  52.17   200.   0.022",
                                   "2.01e-04  0.0176  87.55   112.   0.012"};
  PetscCall(PetscPrintf(comm, "Table 1    min h     max h   ratio   Peclet nonsymmetry\n"));
  for (int i = 0; i < 2; i++) {
    const int cells = 256 << i;
    Paper paper;
    PetscReal skew = 0;
    PetscCall(paper_create(comm, cells, &paper));
    PetscCall(nonsymmetry(model_operator(paper.model), &skew));
    const PetscReal *x = model_axis_nodes(paper.model, 0);
    const PetscReal smallest = x[1] - x[0], largest = x[cells / 2 + 1] - x[cells / 2];
    PetscCall(PetscPrintf(comm, "%d x %d  %.2e  %.4f  %.2f   %.1f  %.4f\n    paper  %s\n", cells, cells,
                          smallest, largest, largest / smallest, model_largest_peclet(paper.model), skew,
                          published[i]));
    PetscCall(paper_destroy(&paper));
  }
  return PETSC_SUCCESS;
}

/* The paper's runs of EBK on 256 x 256 cells, from its Tables 3 and 5. */
static const struct {
  int test;
  PetscReal tolerance;
  int samples, products;
  PetscReal error;
} runs[] = {{1, 1e-4, 120, 20, 8.01e-8},
            {1, 1e-6, 120, 24, 7.90e-8},
            {2, 1e-4, 80, 36, 1.83e-5},
            {2, 1e-6, 80, 50, 1.91e-7}};

static PetscErrorCode print_run(MPI_Comm comm, const char *label, const PaperTest *test, Method method)
{
  PetscReal error = 0;
  Cost cost;
  PetscCall(paper_solve(test, method, &error, &cost));
  PetscCall(PetscPrintf(comm, "  %-28s %8d %7d  %.2e  %7.3f\n", label, (int)cost.work.matvecs,
                        (int)cost.work.linear_solves, error, cost.seconds));
  return PETSC_SUCCESS;
}

static PetscErrorCode print_tests(MPI_Comm comm, PetscInt cells)
{
  Paper paper;
  PetscReal norm = 0, centre = 0;
  PetscCall(paper_create(comm, cells, &paper));
  PetscCall(paper_create_tests(&paper));
  PetscCall(VecNorm(paper.tests[1].final, NORM_2, &norm));
  PetscCall(centre_value(paper.model, paper.tests[1].final, &centre));
  PetscCall(PetscPrintf(comm, "\n%d x %d cells. Reference of Test 2: 2-norm %.8f, centre node %.9f\n",
                        (int)cells, (int)cells, norm, centre));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(runs); i++) {
    PaperTest test = paper.tests[runs[i].test - 1];
    Method method = {TSEBK, .tolerance = runs[i].tolerance};
    char options[64], label[64];
    PetscCall(PetscPrintf(comm, "\nTest %d, tolerance %.0e        products  solves  error     seconds\n",
                          runs[i].test, runs[i].tolerance));
    PetscCall(print_run(comm, "defaults, source declared", &test, method));
    test.problem.hide_form = PETSC_TRUE;
    PetscCall(print_run(comm, "defaults, source sampled", &test, method));
    PetscCall(PetscSNPrintf(options, sizeof options, "-ts_ebk_rank 2 -ts_ebk_samples %d", runs[i].samples));
    PetscCall(PetscSNPrintf(label, sizeof label, "rank 2, %d samples", runs[i].samples));
    method.options = options;
    PetscCall(print_run(comm, label, &test, method));
    PetscCall(
        PetscPrintf(comm, "  %-28s %8d %7d  %.2e\n", "paper, 256 x 256", runs[i].products, 0, runs[i].error));
  }
  PetscCall(paper_destroy(&paper));
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  PetscInt cells = 256;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  PetscCall(print_grids(PETSC_COMM_WORLD));
  PetscCall(print_tests(PETSC_COMM_WORLD, cells));
  PetscCall(PetscFinalize());
  return 0;
}
