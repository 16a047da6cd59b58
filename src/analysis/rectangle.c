/* Bendixson's rectangle. With S and K the symmetric and skew-symmetric parts of A, and W the symmetric part
   of M, an eigenvector x gives

       lambda = (a + i b) / (1 + i c),   a = x* S x / x* W x,   i b = x* K x / x* W x,

   and i c the same quotient for the skew part of M. The pencils (S, W) and (K^T W^-1 K, W) bound a and b. */
#include "analysis/lanczos.h"

static PetscErrorCode find_height(LongstepAnalysis analysis, const Operand *operand, Mat W, End *height)
{
  PetscFunctionBegin;
  *height = (End){0, 0, PETSC_TRUE};
  if (operand->is_symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(lanczos_find_ends((Pencil){operand->skew, W, PETSC_TRUE, W}, analysis->settings, NULL, height));
  height->error = sqrt(height->value + height->error) - sqrt(height->value);
  height->value = sqrt(height->value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest (a + b c) / (1 + c^2) for 0 <= c <= most, with b >= 0. */
static PetscReal farthest(PetscReal a, PetscReal b, PetscReal most)
{
  const PetscReal peak = tan(atan2(b, a) / 2), c = fmin(peak, most);
  return (a + b * c) / (1 + c * c);
}

static PetscErrorCode find_rectangle(LongstepAnalysis analysis, PetscBool with_mass, LongstepRectangle *found)
{
  const Mat W = with_mass ? analysis->M.symmetric : NULL;
  End left, right, height, turn;

  PetscFunctionBegin;
  PetscCall(
      lanczos_find_ends((Pencil){.F = analysis->A.symmetric, .W = W}, analysis->settings, &left, &right));
  PetscCall(find_height(analysis, &analysis->A, W, &height));
  *found = (LongstepRectangle){left.value,
                               right.value,
                               height.value,
                               fmax(fmax(left.error, right.error), height.error),
                               (PetscBool)(left.converged && right.converged && height.converged),
                               left.converged};
  if (!with_mass || analysis->M.is_symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(find_height(analysis, &analysis->M, W, &turn));
  const PetscReal most = turn.value + turn.error;
  found->left = -farthest(-left.value, height.value, most);
  found->right = farthest(right.value, height.value, most);
  found->height = farthest(height.value, fmax(fabs(left.value), fabs(right.value)), most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LongstepAnalysisGetRectangle(LongstepAnalysis analysis, PetscBool with_mass,
                                            LongstepRectangle *rectangle)
{
  const int k = with_mass && analysis->given_M;
  PetscBool transposes;

  PetscFunctionBegin;
  PetscCall(analysis_prepare(analysis));
  PetscCall(MatHasOperation(analysis->given_A, MATOP_MULT_TRANSPOSE, &transposes));
  PetscCall(analysis_split(analysis, transposes ? NULL : "a rectangle, if it has no transpose,"));
  if (!analysis->has_rectangle[k])
    PetscCall(find_rectangle(analysis, (PetscBool)k, &analysis->rectangles[k]));
  analysis->has_rectangle[k] = PETSC_TRUE;
  *rectangle = analysis->rectangles[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
