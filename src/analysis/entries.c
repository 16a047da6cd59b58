/* What the sums of rows and columns say (Botchev's 2018 lectures, 3.16):

       mu_inf(-A) = max_i (sum_{j != i} |a_ij| - a_ii),   and mu_1 the same by columns. */
#include "analysis/analysis.h"

PetscErrorCode row_sums_create(Mat A, RowSums *sums)
{
  const PetscScalar *values;
  const PetscInt *columns;
  PetscInt first, end, length;
  int holds[2] = {1, 1};

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  const PetscInt count = sums->count = end - first;
  PetscCall(PetscCalloc3(count, &sums->diagonal, count, &sums->others, count, &sums->magnitudes));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal highest = 0;
    PetscCall(MatGetRow(A, first + i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) {
      if (columns[k] == first + i) {
        sums->diagonal[i] = values[k];
        continue;
      }
      sums->others[i] += values[k];
      sums->magnitudes[i] += fabs(values[k]);
      highest = fmax(highest, values[k]);
    }
    PetscCall(MatRestoreRow(A, first + i, &length, &columns, &values));
    const PetscReal noise = ROUNDING * (fabs(sums->diagonal[i]) + sums->magnitudes[i]);
    holds[0] &= highest <= noise;
    holds[1] &= sums->magnitudes[i] <= noise;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, holds, 2, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)A)));
  sums->z_matrix = (PetscBool)holds[0];
  sums->is_diagonal = (PetscBool)holds[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode row_sums_destroy(RowSums *sums)
{
  return PetscFree3(sums->diagonal, sums->others, sums->magnitudes);
}

PetscReal row_sums_margin(const RowSums *sums, PetscInt row, PetscReal weight)
{
  const PetscReal margin = weight - sums->magnitudes[row];
  return fabs(margin) <= ROUNDING * (fabs(weight) + sums->magnitudes[row]) ? 0 : margin;
}

static PetscErrorCode measure_rows(Mat A, PetscReal *norm, PetscReal *log_norm, LongstepDominance *dominance,
                                   PetscBool *z_matrix)
{
  PetscReal largest[3] = {0, -INFINITY, -INFINITY};
  RowSums sums;

  PetscFunctionBegin;
  PetscCall(row_sums_create(A, &sums));
  for (PetscInt i = 0; i < sums.count; i++) {
    largest[0] = fmax(largest[0], fabs(sums.diagonal[i]) + sums.magnitudes[i]);
    largest[1] = fmax(largest[1], 0 - row_sums_margin(&sums, i, sums.diagonal[i]));
    largest[2] = fmax(largest[2], -row_sums_margin(&sums, i, fabs(sums.diagonal[i])));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 3, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)A)));
  *norm = largest[0];
  *log_norm = largest[1];
  *dominance = largest[2] < 0    ? LONGSTEP_STRICTLY_DOMINANT
               : largest[2] == 0 ? LONGSTEP_WEAKLY_DOMINANT
                                 : LONGSTEP_NOT_DOMINANT;
  *z_matrix = sums.z_matrix;
  PetscCall(row_sums_destroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepAnalysisGetEntries(LongstepAnalysis analysis, LongstepEntries *entries)
{
  const Operand *A = &analysis->A;
  PetscReal symmetric, skew;

  PetscFunctionBegin;
  PetscCall(analysis_split(analysis, "norms"));
  PetscCall(measure_rows(A->transpose, &entries->norm_1, &entries->log_norm_1, &entries->columns,
                         &entries->z_matrix));
  PetscCall(
      measure_rows(A->whole, &entries->norm_inf, &entries->log_norm_inf, &entries->rows, &entries->z_matrix));
  PetscCall(MatNorm(A->symmetric, NORM_INFINITY, &symmetric)); /* equal to the 1-norms, which gather a row */
  PetscCall(MatNorm(A->skew, NORM_INFINITY, &skew));
  entries->symmetric = A->is_symmetric;
  entries->nonsymmetry = A->is_symmetric ? 0 : skew / symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}
