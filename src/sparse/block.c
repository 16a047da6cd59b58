#include "sparse/block.h"

PetscErrorCode block_open(Mat A, BlockSide side, Block *block)
{
  Mat sides[BLOCK_SIDES] = {A, NULL};
  const PetscInt *global = NULL;
  PetscBool parallel, done;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(A, &sides[BLOCK_NEAR], &sides[BLOCK_FAR], &global));
  *block = (Block){.matrix = sides[side], .global = side == BLOCK_FAR ? global : NULL};
  if (!block->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetRowIJ(block->matrix, 0, PETSC_FALSE, PETSC_FALSE, &block->rows, &block->starts,
                        &block->columns, &done));
  PetscCall(MatSeqAIJGetArrayRead(block->matrix, &block->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode block_close(Block *block)
{
  PetscBool done;

  PetscFunctionBegin;
  if (!block->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSeqAIJRestoreArrayRead(block->matrix, &block->values));
  PetscCall(MatRestoreRowIJ(block->matrix, 0, PETSC_FALSE, PETSC_FALSE, &block->rows, &block->starts,
                            &block->columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}
