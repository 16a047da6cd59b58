/* The seven examples of E. A. Novikov, "An inhomogeneous method of the second order for stiff systems"
   (2005), without the misprints that docs/papers.md lists. Each rank solves them by itself. */
#ifndef LONGSTEP_BENCH_NOVIKOV_PROBLEMS_H
#define LONGSTEP_BENCH_NOVIKOV_PROBLEMS_H

#include <longstep/longstep.h>

enum { NOVIKOV_EXAMPLES = 7 };

typedef struct {
  const char *name;
  PetscReal tolerance; /* the paper's epsilon */
  PetscReal r;         /* atol / rtol; the paper does not give its values */
} NovikovExample;

/* The number runs from 1 to NOVIKOV_EXAMPLES. */
const NovikovExample *novikov_example(int number);

typedef enum {
  NOVIKOV_FULL,     /* asode with the whole Jacobian */
  NOVIKOV_DIAGONAL, /* with its diagonal */
  NOVIKOV_IMPLICIT, /* with phi = 0 */
  NOVIKOV_MERSON
} NovikovScheme;

typedef struct {
  NovikovScheme scheme;
  PetscBool frozen;  /* q_f = 20 and q_h = 2 */
  PetscBool control; /* of the stability of the explicit part */
} NovikovMethod;

typedef struct {
  PetscInt64 steps, factorizations, solves, evaluations; /* the paper's is, idec, isol and if */
  PetscReal error; /* at the end, in the paper's norm max |e_i| / (|y_i| + r); infinite if the solve failed */
} NovikovResult;

PetscErrorCode novikov_solve(int number, NovikovMethod method, PetscReal tolerance, NovikovResult *result);

#endif
