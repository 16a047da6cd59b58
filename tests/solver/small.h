/* Small systems M y' = J y + g(t) + square y^2, written out by hand, as PETSc objects. */
#ifndef LONGSTEP_TESTS_SOLVER_SMALL_H
#define LONGSTEP_TESTS_SOLVER_SMALL_H

#include "harness.h"
#include <longstep/longstep.h>

enum { SMALL_SIZE = 50 };

typedef struct {
  int n;
  const double *J, *M; /* by rows; M may be NULL. Zeros are not stored, even on the diagonal */
  double start[SMALL_SIZE];
  double (*source)(double t, int i); /* may be NULL */
  double square;                     /* which the Jacobian leaves out */

  int copies; /* the system is repeated down the diagonal, so that it exceeds a basis; 0 is 1 */
  Mat jacobian, mass;
  Vec y;
} Small;

/* Makes the matrices, and y as the start. */
void small_create(Small *s);
void small_destroy(Small *s);

/* These are set from the options. The TS has the implicit form, and reports failures by its reason. */
TS small_ts(Small *s, TSType type, double end, double tolerance);
LongstepKrylov small_krylov(const Small *s);

/* The 2-norm of (y - exact), for one copy. */
double small_distance(const Small *s, Vec y, const double exact[]);

#endif
