/* Small seeded problems M y' = -A y + g(t), and a dense reference that shares no code with the library. */
#ifndef LONGSTEP_TESTS_SOLVER_FIXTURE_H
#define LONGSTEP_TESTS_SOLVER_FIXTURE_H

#include "harness.h"
#include <longstep/longstep.h>

enum { SIZE = 40, TERMS = 4 };
typedef enum { SYMMETRIC, CONVECTIVE, SKEW, NON_NORMAL, SINGULAR, KINDS } Kind;
typedef enum { NO_MASS, DIAGONAL_MASS, FULL_MASS, MASSES } Mass;
typedef enum { RHS_FORM, IMPLICIT_FORM, BOTH_FORMS, NO_JACOBIAN, FORMS } Form;

/* v[0] is the initial state. Between the times on and off, g = v[1] + t v[2] + t^2 / 2 v[3]; else g = 0. */
typedef struct {
  double a[SIZE][SIZE], m[SIZE][SIZE], values[TERMS][SIZE], on, off;
  Mat A, M;
  Vec v[TERMS], y;
  Form form;
} Fixture;

void fixture_create(Fixture *f, Kind kind, Mass mass);
/* After a change to a, m or values. The matrices stay tridiagonal. */
void fixture_update(Fixture *f);
void fixture_destroy(Fixture *f);

/* The 2-norm error of f->y as the state at t, over the largest norm at 16 even steps from 0 to t. */
double fixture_error(const Fixture *f, double t);
/* The same, and also that error with both norms of another kind. */
double fixture_errors(const Fixture *f, double t, LongstepNorm norm, double *in_norm);

/* A TS on [0, end], set from the options, with f->y as its initial state. A mass needs an implicit form. */
TS fixture_ts(Fixture *f, TSType type, Form form, double end, double tolerance);

#endif
