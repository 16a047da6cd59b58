/* Advection and diffusion on a ring of nodes. The matrices are circulant, so Fourier's method gives the exact
   exponential at any size; and any function of (x, t) can be made the solution by the right source. */
#ifndef LONGSTEP_TESTS_SOLVER_RING_H
#define LONGSTEP_TESTS_SOLVER_RING_H

#include "harness.h"
#include <complex.h>
#include <longstep/longstep.h>

/* Analytic in t, so that a complex step gives its derivative. x is in [0, 1). */
typedef double complex (*Profile1D)(double x, double complex t);

typedef struct {
  PetscInt size;
  double a[3], m[3]; /* the stencils of A and M */
  Mat A, M;          /* M is NULL without a mass */
  Vec y;
  Profile1D solution;
  int evaluations; /* of the source */
} Ring;

void ring_create(Ring *ring, PetscInt size, double diffusion, double velocity, PetscBool mass);
void ring_destroy(Ring *ring);

/* y = exp(-t M^-1 A) e_0, which has every mode in it and the norm 1 at t = 0. */
void ring_spike(const Ring *ring, double t, Vec y);

/* The chosen solution, and the source that it needs. The context is the ring. */
void ring_solution(const Ring *ring, double t, Vec y);
PetscErrorCode ring_source(PetscReal t, Vec g, void *context);

/* The 2-norm of y less the spike, or less the chosen solution if there is one. The second is over the largest
   norm at 32 even steps from 0 to t. */
double ring_error(const Ring *ring, double t, Vec y);

/* An ebk solver on [0, end] that knows the problem by callbacks, with ring->y as its initial state. */
TS ring_ts(Ring *ring, double end, double tolerance);

#endif
