/* Norms, spectra and safe steps of M y' = -A y, for any square Mat (docs/analysis.md).

   Functions are collective and give every rank the same answer, unless they say otherwise. A figure that does
   not exist, or could not be found, is NaN. A step without a limit is infinite.

   A matrix without entries, such as a shell, is assembled from its products up to the dense limit. Above it,
   a shell A gives Ritz values and, if it can apply its transpose, the rectangle; the other functions raise
   PETSC_ERR_SUP. A shell M is then taken to be symmetric. */
#ifndef LONGSTEP_ANALYSIS_H
#define LONGSTEP_ANALYSIS_H

#include <longstep/methods.h>

typedef struct LongstepAnalysis_ *LongstepAnalysis;

/* M = NULL is the identity. Only the rows and columns in `kept` count, or all if it is NULL; each rank lists
   its own rows. The three are referenced, and must not change while the analysis lives. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisCreate(Mat A, Mat M, IS kept, LongstepAnalysis *analysis);
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisDestroy(LongstepAnalysis *analysis);

typedef struct {
  PetscInt dense_limit;  /* the most unknowns for which rank 0 holds dense matrices; 1024 */
  PetscInt ritz_steps;   /* of Arnoldi's method, above that limit; 60 */
  PetscReal tolerance;   /* of Lanczos's method, relative to the eigenvalue; 1e-6 */
  PetscInt max_products; /* for one run of it, with those of inner solves; by default set from the size */
} LongstepAnalysisSettings;

/* Settings are changed before anything is asked. The options are -analysis_dense_limit and so on. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisGetSettings(LongstepAnalysis analysis,
                                                           LongstepAnalysisSettings *settings);
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisSetSettings(LongstepAnalysis analysis,
                                                           LongstepAnalysisSettings settings);
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisSetFromOptions(LongstepAnalysis analysis);

/* Whether |a_ii| is at least the sum of the other |a_ij| everywhere (weak), or above it (strict). */
typedef enum {
  LONGSTEP_NOT_DOMINANT,
  LONGSTEP_WEAKLY_DOMINANT,
  LONGSTEP_STRICTLY_DOMINANT
} LongstepDominance;

/* Of A alone. A difference that rounding explains counts as zero. */
typedef struct {
  PetscReal norm_1, norm_inf;
  PetscReal log_norm_1, log_norm_inf; /* of -A */
  PetscReal nonsymmetry;              /* ||A - A^T||_1 / ||A + A^T||_1 */
  LongstepDominance rows, columns;
  PetscBool symmetric;
  PetscBool z_matrix; /* no entry off the diagonal is positive */
} LongstepEntries;

LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisGetEntries(LongstepAnalysis analysis,
                                                          LongstepEntries *entries);

/* Whether the graph of the nonzero entries of A is strongly connected. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisIsIrreducible(LongstepAnalysis analysis, PetscBool *answer);

typedef enum {
  LONGSTEP_NOT_M_MATRIX,
  LONGSTEP_SINGULAR_M_MATRIX,
  LONGSTEP_NONSINGULAR_M_MATRIX,
  LONGSTEP_UNDECIDED_M_MATRIX /* above the dense limit, if A is not dominant and an iterative solve fails */
} LongstepMMatrix;

LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisTestMMatrix(LongstepAnalysis analysis, LongstepMMatrix *kind);

/* Holds every eigenvalue: left <= Re <= right, and |Im| <= height. */
typedef struct {
  PetscReal left, right, height;
  PetscReal error;     /* the largest residual bound of the three; a true side may lie that far outside */
  PetscBool converged; /* all three met the tolerance */
  PetscBool left_converged;
} LongstepRectangle;

/* Of A, from its symmetric and skew-symmetric parts, or else of M^-1 A. For A, -left is the logarithmic
   2-norm of -A. For a symmetric M it is the logarithmic M-norm of -M^-1 A. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisGetRectangle(LongstepAnalysis analysis, PetscBool with_mass,
                                                            LongstepRectangle *rectangle);

/* Every rank holds it all. Infinite eigenvalues are left out, and a failure leaves none. */
typedef struct {
  PetscInt count;
  PetscReal *real, *imaginary;
  PetscBool complete; /* otherwise these are Ritz values, which outline the spectrum */
} LongstepSpectrum;

/* Of M^-1 A. The caller destroys it. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisCreateSpectrum(LongstepAnalysis analysis,
                                                              LongstepSpectrum *spectrum);

/* Of B^-1 A, where the PC applies B^-1 to vectors of the whole size of A. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisCreatePCSpectrum(LongstepAnalysis analysis, PC pc,
                                                                LongstepSpectrum *spectrum);

/* The functions of a spectrum are not collective. */
LONGSTEP_EXTERN PetscErrorCode LongstepSpectrumDestroy(LongstepSpectrum *spectrum);

/* The largest modulus, and the largest -Re: the rate at which solutions grow in the end. */
LONGSTEP_EXTERN PetscErrorCode LongstepSpectrumGetExtent(const LongstepSpectrum *spectrum, PetscReal *radius,
                                                         PetscReal *growth);

/* The tau > 0 for which I - tau B^-1 A has the least spectral radius, and that radius. Zero eigenvalues are
   left out. Both are NaN if no tau converges. */
LONGSTEP_EXTERN PetscErrorCode LongstepSpectrumGetBestTau(const LongstepSpectrum *spectrum, PetscReal *tau,
                                                          PetscReal *radius);

/* The longest step at which the theta method (0 is explicit Euler) amplifies no mode that does not grow by
   itself. */
LONGSTEP_EXTERN PetscErrorCode LongstepSpectrumGetThetaStep(const LongstepSpectrum *spectrum, PetscReal theta,
                                                            PetscReal *step);

/* The same for the method of a TS, as LongstepStabilityFunction() sees it. */
LONGSTEP_EXTERN PetscErrorCode LongstepSpectrumGetStableStep(const LongstepSpectrum *spectrum, TS ts,
                                                             PetscReal *step);

/* The longest step at which explicit Euler increases the M-norm of no vector, to 0.1%; the theta method may
   take 1 / (1 - 2 theta) times that. Unlike the spectrum, it is safe for a matrix far from normal. NaN unless
   M is symmetric and A + A^T is positive semidefinite. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisGetContractiveStep(LongstepAnalysis analysis, PetscReal *step);

/* The limit min m_ii / n_ii of msplit, for A = P + N with P implicit. P has the whole size of A; NULL is the
   splitting that msplit itself makes of a matrix. *monotone says whether P and N are both Z-matrices, so that
   such steps keep y >= 0. NaN unless M is diagonal. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisGetMonotoneStep(LongstepAnalysis analysis, Mat P,
                                                               PetscReal *step, PetscBool *monotone);

/* The longest step with B >= (tau / 2) A, for B = M + gamma tau A_hat: Samarskii's criterion for
   B (y+ - y) / tau + A y = 0. A_hat has the whole size of A; NULL is A itself. NaN unless A is symmetric and
   positive semidefinite. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisGetSamarskiiStep(LongstepAnalysis analysis, Mat A_hat,
                                                                PetscReal gamma, PetscReal *step);

#define LONGSTEP_GROWTH_TIMES 56

/* ||exp(-t M^-1 A)|| in the 1-, 2- and infinity-norms, each at most exp(t log_norms[k]). */
typedef struct {
  PetscInt count; /* 0 above the dense limit, and for a singular M */
  PetscReal times[LONGSTEP_GROWTH_TIMES], norms[3][LONGSTEP_GROWTH_TIMES], log_norms[3];
} LongstepGrowth;

/* At 32 even times up to `end`, and before them at times that double. */
LONGSTEP_EXTERN PetscErrorCode LongstepAnalysisGetGrowth(LongstepAnalysis analysis, PetscReal end,
                                                         LongstepGrowth *growth);

/* What follows measures a method by stepping small test equations with it. The method is the type of the TS
   with its options in the database; the TS itself is not changed. Nothing is collective. */

/* What a method needs as the parts of a test equation. */
typedef enum {
  LONGSTEP_TREATS_EXACTLY,    /* one part; the method is exponential */
  LONGSTEP_TREATS_WHOLE,      /* one part */
  LONGSTEP_TREATS_IMEX,       /* any parts; the nonstiff ones are explicit */
  LONGSTEP_TREATS_BY_PROCESS, /* those of LONGSTEP_SPLIT_PROCESS */
  LONGSTEP_TREATS_BY_AXIS,    /* those of LONGSTEP_SPLIT_AXIS */
  LONGSTEP_TREATS_DIAGONAL,   /* two parts, of which the first is A_hat: the diagonal, */
  LONGSTEP_TREATS_SYMMETRIC   /* or the symmetric part */
} LongstepTreatment;

LONGSTEP_EXTERN PetscErrorCode LongstepGetTreatment(TS ts, LongstepTreatment *treatment);

/* Independent systems y' = -(Z_0 + Z_1 + ...) y, with small complex matrices Z_k that include the step. */
typedef struct {
  PetscInt count, size, parts;
  PetscBool nonstiff[LONGSTEP_MAX_PARTS];
  const PetscReal *entries; /* by system, part, row and column; each a real and an imaginary part */
} LongstepTestEquations;

/* Gives each system's amplification factor |mu|, the spectral radius of a step of length 1; for a multistep
   method, the growth in one of many steps. It is NaN if the type cannot step them. `rates` may be NULL, and
   gets the largest -Re of an eigenvalue of the sum, so that the exact factor is its exponential. */
LONGSTEP_EXTERN PetscErrorCode LongstepAmplify(TS ts, const LongstepTestEquations *equations,
                                               PetscReal factors[], PetscReal rates[]);

/* |R(z)|, the factor for y' = z y, at z = scale (real + i imaginary). A splitting takes it as its first part.
 */
LONGSTEP_EXTERN PetscErrorCode LongstepStabilityFunction(TS ts, PetscReal scale, PetscInt count,
                                                         const PetscReal real[], const PetscReal imaginary[],
                                                         PetscReal factors[]);

#endif
