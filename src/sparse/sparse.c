#include "sparse/sparse.h"
#include <petsc/private/petscimpl.h>
#include <petscdm.h>

/* One sequential block. `global` numbers its columns, or is NULL if they need no translation. */
typedef struct {
  Mat matrix;
  const PetscInt *global, *starts, *columns;
  PetscInt rows;
} Block;

static PetscInt column_of(const Block *block, PetscInt k)
{
  return block->global ? block->global[block->columns[k]] : block->columns[k];
}

/* Both rows are sorted, so one pass matches them. */
static PetscErrorCode add_block(Block sum, PetscReal factor, Block term)
{
  const PetscScalar *from;
  PetscScalar *to;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(
      MatGetRowIJ(sum.matrix, 0, PETSC_FALSE, PETSC_FALSE, &sum.rows, &sum.starts, &sum.columns, &done));
  PetscCall(
      MatGetRowIJ(term.matrix, 0, PETSC_FALSE, PETSC_FALSE, &term.rows, &term.starts, &term.columns, &done));
  PetscCall(MatSeqAIJGetArray(sum.matrix, &to));
  PetscCall(MatSeqAIJGetArrayRead(term.matrix, &from));
  for (PetscInt row = 0; row < term.rows; row++)
    for (PetscInt k = term.starts[row], j = sum.starts[row]; k < term.starts[row + 1]; k++, j++) {
      while (j < sum.starts[row + 1] && column_of(&sum, j) != column_of(&term, k)) j++;
      PetscCheck(j < sum.starts[row + 1], PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
                 "A term has an entry that its sum lacks");
      to[j] += factor * from[k];
    }
  PetscCall(MatSeqAIJRestoreArrayRead(term.matrix, &from));
  PetscCall(MatSeqAIJRestoreArray(sum.matrix, &to));
  PetscCall(MatRestoreRowIJ(term.matrix, 0, PETSC_FALSE, PETSC_FALSE, &term.rows, &term.starts, &term.columns,
                            &done));
  PetscCall(
      MatRestoreRowIJ(sum.matrix, 0, PETSC_FALSE, PETSC_FALSE, &sum.rows, &sum.starts, &sum.columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode shift_block(Mat block, PetscReal shift)
{
  const PetscInt *starts, *columns;
  PetscScalar *entries;
  PetscInt rows;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscCall(MatSeqAIJGetArray(block, &entries));
  for (PetscInt row = 0; row < rows; row++) {
    PetscInt k = starts[row];
    while (k < starts[row + 1] && columns[k] != row) k++;
    PetscCheck(k < starts[row + 1], PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP, "A sum lacks a diagonal entry");
    entries[k] += shift;
  }
  PetscCall(MatSeqAIJRestoreArray(block, &entries));
  PetscCall(MatRestoreRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode sparse_add(Mat sum, PetscReal factor, Mat term)
{
  Block near[2] = {{.matrix = sum}, {.matrix = term}}, far[2] = {{0}};
  PetscBool parallel, sequential, alike = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)sum, MATMPIAIJ, &parallel));
  PetscCall(PetscObjectTypeCompare((PetscObject)sum, MATSEQAIJ, &sequential));
  if (term) PetscCall(PetscObjectTypeCompare((PetscObject)term, ((PetscObject)sum)->type_name, &alike));
  if (!parallel && !sequential)
    PetscFunctionReturn(term ? MatAXPY(sum, factor, term, SUBSET_NONZERO_PATTERN) : MatShift(sum, factor));
  if (!alike) {
    Mat copy;
    PetscCall(MatConvert(term, ((PetscObject)sum)->type_name, MAT_INITIAL_MATRIX, &copy));
    PetscCall(sparse_add(sum, factor, copy));
    PetscFunctionReturn(MatDestroy(&copy));
  }
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(sum, &near[0].matrix, &far[0].matrix, &far[0].global));
  if (parallel && term) PetscCall(MatMPIAIJGetSeqAIJ(term, &near[1].matrix, &far[1].matrix, &far[1].global));
  PetscCall(term ? add_block(near[0], factor, near[1]) : shift_block(near[0].matrix, factor));
  if (parallel && term) PetscCall(add_block(far[0], factor, far[1]));
  /* These drop what PETSc has derived from the old entries, such as the inverse diagonal of SOR. */
  PetscCall(MatAssemblyBegin(near[0].matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(near[0].matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscObjectStateIncrease((PetscObject)sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum += term, for an AIJ sum and a term in any assembled format; NULL is the identity. */
static PetscErrorCode add_any(Mat sum, Mat term)
{
  PetscBool aij;
  Mat copy = NULL;

  PetscFunctionBegin;
  if (!term) { /* MatShift() would insert missing diagonal entries one allocation at a time */
    PetscInt first, end, global;
    PetscCall(MatGetOwnershipRange(sum, &first, &end));
    PetscCall(MatGetSize(sum, &global, NULL));
    PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)sum), end - first, end - first, global, global, 1,
                           NULL, 0, NULL, &copy));
    for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(copy, i, i, 1, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(copy, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(copy, MAT_FINAL_ASSEMBLY));
  } else {
    PetscCall(PetscObjectTypeCompareAny((PetscObject)term, &aij, MATSEQAIJ, MATMPIAIJ, ""));
    if (!aij) PetscCall(MatConvert(term, MATAIJ, MAT_INITIAL_MATRIX, &copy));
  }
  PetscCall(MatAXPY(sum, 1, copy ? copy : term, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode sparse_create_sum(Mat A, PetscReal factor, Mat M, Mat *sum)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, sum));
  PetscCall(MatScale(*sum, factor));
  PetscCall(add_any(*sum, M));
  PetscCall(MatGetDM(A, &dm));
  PetscCall(MatSetDM(*sum, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
