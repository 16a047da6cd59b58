/* Spectra: by QR or QZ on rank 0 up to the dense limit, and above it as the Ritz values of Arnoldi's method.
 */
#include "analysis/analysis.h"

typedef struct {
  LongstepAnalysis analysis;
  KSP mass;
  PC pc;
  Vec scale;    /* the square roots of the diagonal of M; or NULL */
  Vec work[2];  /* like the vectors of the kept rows */
  Vec whole[2]; /* for the PC */
  PetscBool failed;
} Map;

/* D M^-1 A D^-1. With D^2 the diagonal of M, an uneven grid does not make it far from normal. */
static PetscErrorCode apply_with_mass(void *context, Vec x, Vec y)
{
  Map *map = context;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(map->scale ? VecPointwiseDivide(map->work[0], x, map->scale) : VecCopy(x, map->work[0]));
  PetscCall(MatMult(map->analysis->A.whole, map->work[0], map->work[1]));
  PetscCall(KSPSolve(map->mass, map->work[1], y));
  PetscCall(KSPGetConvergedReason(map->mass, &reason));
  if (reason < 0) PetscCall(VecSet(y, 0));
  if (reason < 0) map->failed = PETSC_TRUE;
  if (map->scale) PetscCall(VecPointwiseMult(y, y, map->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode apply_with_pc(void *context, Vec x, Vec y)
{
  Map *map = context;
  const IS kept = map->analysis->kept;

  PetscFunctionBegin;
  PetscCall(MatMult(map->analysis->A.whole, x, map->work[0]));
  if (!kept) PetscFunctionReturn(PCApply(map->pc, map->work[0], y));
  PetscCall(VecISCopy(map->whole[0], kept, SCATTER_FORWARD, map->work[0]));
  PetscCall(PCApply(map->pc, map->whole[0], map->whole[1]));
  PetscCall(VecISCopy(map->whole[1], kept, SCATTER_REVERSE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the Hessenberg matrix, which is smaller than was asked if the space is invariant. */
static PetscErrorCode run_arnoldi(LongstepAnalysis analysis, LinearMap *map, void *context, Dense *H)
{
  const PetscInt most = PetscMin(analysis->settings.ritz_steps, analysis->size);
  PetscReal before, norm;
  Dense dots = {0};
  Vec like, *basis;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(analysis->A.whole, &like, NULL));
  PetscCall(VecDuplicateVecs(like, most + 1, &basis));
  PetscCall(VecDestroy(&like));
  PetscCall(dense_create(most + 1, most, H));
  PetscCall(dense_create(most + 1, 1, &dots));
  PetscCall(analysis_randomize(basis[0]));
  PetscCall(VecNormalize(basis[0], NULL));
  for (PetscInt k = 1; k <= most; k++) {
    PetscCall(map(context, basis[k - 1], basis[k]));
    PetscCall(VecNorm(basis[k], NORM_2, &before));
    H->rows = H->columns = isfinite(before) ? k : 0;
    if (!isfinite(before)) break;
    for (int pass = 0; pass < 2; pass++) {
      PetscCall(VecMDot(basis[k], k, basis, dots.entries));
      dense_add(1, dense_block(dots, 0, 0, k, 1), dense_column(*H, k - 1));
      dense_scale(dots, -1);
      PetscCall(VecMAXPY(basis[k], k, dots.entries, basis));
    }
    PetscCall(VecNormalize(basis[k], &norm));
    if (norm <= 1e-11 * before) break;
    AT(*H, k, k - 1) = norm;
  }
  PetscCall(dense_destroy(&dots));
  PetscCall(VecDestroyVecs(most + 1, &basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices are those of rank 0. */
static PetscErrorCode share_eigenvalues(MPI_Comm comm, Dense a, const Dense *b, LongstepSpectrum *spectrum)
{
  PetscInt size = a.rows;
  Dense values = {0};
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Bcast(&size, 1, MPIU_INT, 0, comm));
  PetscCall(rank == 0 ? dense_eigenvalues(a, b, &values) : dense_create(size, 2, &values));
  PetscCall(dense_broadcast(comm, values));
  PetscCall(PetscMalloc2(size, &spectrum->real, size, &spectrum->imaginary));
  spectrum->count = 0;
  for (PetscInt i = 0; i < size; i++) {
    spectrum->real[spectrum->count] = AT(values, i, 0);
    spectrum->imaginary[spectrum->count] = AT(values, i, 1);
    spectrum->count += isfinite(AT(values, i, 0) + AT(values, i, 1)) ? 1 : 0;
  }
  PetscCall(dense_destroy(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the map, or below the dense limit of the pencil that it forms with M, unless that is NULL. */
static PetscErrorCode create_spectrum(LongstepAnalysis analysis, LinearMap *map, void *context, Mat M,
                                      LongstepSpectrum *spectrum)
{
  Dense a = {0}, b = {0};

  PetscFunctionBegin;
  spectrum->complete = (PetscBool)(analysis->size <= analysis->settings.dense_limit);
  PetscCall((spectrum->complete ? analysis_gather : run_arnoldi)(analysis, map, context, &a));
  if (M) PetscCall(analysis_gather(analysis, analysis_multiply, M, &b));
  PetscCall(share_eigenvalues(analysis->comm, a, M ? &b : NULL, spectrum));
  PetscCall(dense_destroy(&a));
  PetscCall(dense_destroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode clear_map(Map *map)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&map->mass));
  PetscCall(VecDestroy(&map->scale));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&map->work[k]));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&map->whole[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepAnalysisCreateSpectrum(LongstepAnalysis analysis, LongstepSpectrum *spectrum)
{
  Map map = {.analysis = analysis};

  PetscFunctionBegin;
  PetscCall(analysis_prepare(analysis));
  const Mat A = analysis->A.whole, M = analysis->M.whole;
  if (!M || analysis->size <= analysis->settings.dense_limit)
    PetscFunctionReturn(create_spectrum(analysis, analysis_multiply, A, M, spectrum));
  PetscCall(MatCreateVecs(A, &map.work[0], &map.work[1]));
  PetscCall(analysis_create_solver(M, PETSC_FALSE, &map.mass));
  if (analysis->M.has_entries) {
    PetscCall(VecDuplicate(map.work[0], &map.scale));
    PetscCall(MatGetDiagonal(M, map.scale));
    PetscCall(VecSqrtAbs(map.scale));
  }
  PetscCall(create_spectrum(analysis, apply_with_mass, &map, NULL, spectrum));
  if (map.failed) spectrum->count = 0;
  PetscCall(clear_map(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepAnalysisCreatePCSpectrum(LongstepAnalysis analysis, PC pc, LongstepSpectrum *spectrum)
{
  Map map = {.analysis = analysis, .pc = pc};
  PCFailedReason reason;

  PetscFunctionBegin;
  PetscCall(analysis_prepare(analysis));
  PetscCall(PCSetUp(pc));
  PetscCall(PCSetUpOnBlocks(pc));
  PetscCall(PCGetFailedReason(pc, &reason));
  int failed = reason != PC_NOERROR;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, analysis->comm));
  *spectrum = (LongstepSpectrum){0};
  if (failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(analysis->A.whole, NULL, &map.work[0]));
  if (analysis->kept) PetscCall(MatCreateVecs(analysis->given_A, &map.whole[0], &map.whole[1]));
  PetscCall(create_spectrum(analysis, apply_with_pc, &map, NULL, spectrum));
  PetscCall(clear_map(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepSpectrumDestroy(LongstepSpectrum *spectrum)
{
  spectrum->count = 0;
  return PetscFree2(spectrum->real, spectrum->imaginary);
}
