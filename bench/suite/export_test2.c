/* Writes Test 2 of the 2020 paper on 256 x 256 cells, for cases/test2.yaml, into the working directory. It
   keeps the interior unknowns: the boundary rows would only make the problem stiff for an explicit method. */
#include "paper_problems.h"

static PetscErrorCode save(const char *path, PetscObject object)
{
  PetscViewer viewer;

  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  PetscCall(PetscObjectView(object, viewer));
  return PetscViewerDestroy(&viewer);
}

int main(int count, char *words[])
{
  Paper paper;
  PaperTest test;

  PetscCall(PetscInitialize(&count, &words, NULL, NULL));
  PetscCall(paper_create(PETSC_COMM_WORLD, 256, &paper));
  PetscCall(paper_create_tests(&paper));
  PetscCall(paper_interior_create(&paper, &test));
  PetscCall(save("A.petsc", (PetscObject)test.problem.A));
  PetscCall(save("B.petsc", (PetscObject)test.source[0]));
  PetscCall(save("initial.petsc", (PetscObject)test.initial));
  PetscCall(paper_interior_destroy(&test));
  PetscCall(paper_destroy(&paper));
  return PetscFinalize();
}
