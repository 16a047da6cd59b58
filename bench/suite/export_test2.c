/* Writes Test 2 of the 2020 paper on 256 x 256 cells, for cases/test2.yaml, into the working directory. It
   keeps the interior unknowns: the boundary rows are decoupled, and would only make the problem stiff for an
   explicit method. One rank. */
#include "paper_problems.h"

static PetscErrorCode save(const char *path, Mat matrix, Vec vector, IS interior)
{
  PetscViewer viewer;
  Mat block;
  Vec part;

  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  if (matrix) {
    PetscCall(MatCreateSubMatrix(matrix, interior, interior, MAT_INITIAL_MATRIX, &block));
    PetscCall(MatView(block, viewer));
    PetscCall(MatDestroy(&block));
  } else {
    PetscCall(VecGetSubVector(vector, interior, &part));
    PetscCall(VecView(part, viewer));
    PetscCall(VecRestoreSubVector(vector, interior, &part));
  }
  return PetscViewerDestroy(&viewer);
}

int main(int count, char *words[])
{
  Paper paper;
  Vec mask;
  IS interior;

  PetscCall(PetscInitialize(&count, &words, NULL, NULL));
  PetscCall(paper_create(PETSC_COMM_WORLD, 256, &paper));
  PetscCall(paper_create_tests(&paper));
  const PaperTest *test = &paper.tests[1];
  Vec zero;
  PetscCall(VecDuplicate(test->initial, &mask));
  PetscCall(VecDuplicate(test->initial, &zero));
  PetscCall(VecSet(mask, 0));
  PetscCall(VecSet(zero, 0));
  PetscCall(model_set_fixed(paper.model, 1, mask));
  PetscCall(VecWhichEqual(mask, zero, &interior));
  PetscCall(save("A.petsc", test->problem.A, NULL, interior));
  PetscCall(save("B.petsc", NULL, test->problem.source.vectors[0], interior));
  PetscCall(save("initial.petsc", NULL, test->initial, interior));
  PetscCall(ISDestroy(&interior));
  PetscCall(VecDestroy(&mask));
  PetscCall(VecDestroy(&zero));
  PetscCall(paper_destroy(&paper));
  return PetscFinalize();
}
