/* Matrix Market and PETSc binary files, as a matrix and as a vector. */
#include "fuzz.h"
#include "io/matrix/matrix_file.h"
#include "io/matrix/reader.h"

enum { MOST_ROWS = 10000 };

/* A valid header of a few bytes may ask for gigabytes, which would only slow the search. */
static PetscErrorCode measure(const char *path, long long *size)
{
  Reader reader = {0};

  PetscFunctionBeginUser;
  data_file_open(path, &reader.file);
  if (!data_file_failed(&reader.file)) PetscCall(petsc_binary_start(&reader));
  if (!data_file_failed(&reader.file) && !reader.next) PetscCall(market_start(&reader));
  *size = data_file_failed(&reader.file) ? 0 : PetscMax(reader.rows, reader.columns);
  PetscCall(PetscFree(reader.state));
  PetscCall(data_file_close(&reader.file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode fuzz_read(const char *path)
{
  PetscReal largest = 0;
  long long size = 0;
  Mat matrix = NULL;
  Vec vector = NULL;

  PetscFunctionBeginUser;
  PetscCall(measure(path, &size));
  if (size > MOST_ROWS) PetscFunctionReturn(PETSC_SUCCESS);
  if (matrix_file_load(PETSC_COMM_WORLD, path, &matrix) == PETSC_SUCCESS)
    PetscCall(MatNorm(matrix, NORM_INFINITY, &largest));
  PetscCheck(!isnan(largest), PETSC_COMM_SELF, PETSC_ERR_PLIB, "the matrix holds NaN");
  PetscCall(MatDestroy(&matrix));
  PetscCall(matrix_file_load_vector(PETSC_COMM_WORLD, path, &vector));
  PetscCall(VecNorm(vector, NORM_INFINITY, &largest));
  PetscCheck(isfinite(largest), PETSC_COMM_SELF, PETSC_ERR_PLIB, "the vector is not finite");
  PetscCall(VecDestroy(&vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
