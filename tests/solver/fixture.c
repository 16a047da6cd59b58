#include "fixture.h"

enum { WIDE = SIZE + TERMS - 1 };
typedef long double Square[WIDE][WIDE];

static Mat distribute(double entries[SIZE][SIZE])
{
  Mat A;
  PetscInt first, last;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, 3, NULL, 2, NULL, &A));
  OK(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt j = PetscMax(i - 1, 0); j < PetscMin(i + 2, SIZE); j++)
      OK(MatSetValue(A, i, j, entries[i][j], INSERT_VALUES));
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  return A;
}

void fixture_create(Fixture *f, Kind kind, Mass mass)
{
  static const double stencil[KINDS][3] = {
      {-50, 101, -50}, {-22, 4, 18}, {-10, 0, 10}, {0, 10, -12}, {-30, 60, -30}};
  unsigned seed = 17U + kind;
  *f = (Fixture){.off = INFINITY};
  for (int i = 0; i < SIZE; i++) {
    for (int j = PetscMax(i - 1, 0); j < PetscMin(i + 2, SIZE); j++) {
      f->a[i][j] = stencil[kind][j - i + 1];
      f->m[i][j] = mass == FULL_MASS ? 0.2 : 0;
    }
    f->m[i][i] = mass == NO_MASS ? 1 : 1 + 0.4 * sin(i);
  }
  if (kind == SINGULAR) f->a[0][0] = f->a[SIZE - 1][SIZE - 1] = 30;
  for (int k = 0; k < TERMS; k++)
    for (int i = 0; i < SIZE; i++) {
      seed = 1664525U * seed + 1013904223U;
      f->values[k][i] = seed / 2147483648.0 - 1;
    }
  if (mass != NO_MASS) f->M = distribute(f->m);
  fixture_update(f);
}

void fixture_update(Fixture *f)
{
  const int has_mass = f->M != NULL;
  PetscInt first, last;
  fixture_destroy(f);
  f->A = distribute(f->a);
  if (has_mass) f->M = distribute(f->m);
  OK(MatCreateVecs(f->A, &f->y, NULL));
  OK(VecGetOwnershipRange(f->y, &first, &last));
  for (int k = 0; k < TERMS; k++) {
    PetscScalar *local;
    OK(VecDuplicate(f->y, &f->v[k]));
    OK(VecGetArray(f->v[k], &local));
    for (PetscInt i = first; i < last; i++) local[i - first] = f->values[k][i];
    OK(VecRestoreArray(f->v[k], &local));
  }
}

void fixture_destroy(Fixture *f)
{
  OK(MatDestroy(&f->A));
  OK(MatDestroy(&f->M));
  OK(VecDestroy(&f->y));
  for (int k = 0; k < TERMS; k++) OK(VecDestroy(&f->v[k]));
}

/* The matrix of the autonomous system for (y, 1, t, t^2 / 2). M is diagonally dominant: no pivots. */
static void augment(const Fixture *f, int forced, Square z)
{
  double m[SIZE][SIZE];
  memcpy(m, f->m, sizeof m);
  memset(z, 0, sizeof(Square));
  for (int i = 0; i < SIZE; i++)
    for (int j = 0; j < WIDE; j++) z[i][j] = j < SIZE ? -f->a[i][j] : forced * f->values[j - SIZE + 1][i];
  for (int k = 0; k < SIZE; k++)
    for (int i = 0; i < SIZE; i++) {
      if (i == k || m[i][k] == 0) continue;
      const double factor = m[i][k] / m[k][k];
      for (int j = 0; j < SIZE; j++) m[i][j] -= factor * m[k][j];
      for (int j = 0; j < WIDE; j++) z[i][j] -= factor * z[k][j];
    }
  for (int i = 0; i < SIZE; i++)
    for (int j = 0; j < WIDE; j++) z[i][j] /= m[i][i];
  for (int i = SIZE + 1; i < WIDE; i++) z[i][i - 1] = 1;
}

/* y = exp(t z) y, by Taylor series over steps of norm at most 4. */
static void advance(Square z, double t, long double y[WIDE])
{
  long double norm = 0;
  for (int i = 0; i < WIDE; i++) {
    long double row = 0;
    for (int j = 0; j < WIDE; j++) row += fabsl(z[i][j]);
    norm = fmaxl(norm, row);
  }
  int first[WIDE], end[WIDE]; /* of the entries of a row, among those for y */
  for (int i = 0; i < WIDE; i++) {
    for (first[i] = 0; first[i] < SIZE && z[i][first[i]] == 0;) first[i]++;
    for (end[i] = SIZE; end[i] > first[i] && z[i][end[i] - 1] == 0;) end[i]--;
  }
  const int steps = (int)ceill(fabs(t) * norm / 4);
  for (int step = 0; step < steps; step++) {
    long double term[WIDE], next[WIDE];
    memcpy(term, y, sizeof term);
    for (int k = 1; k <= 32; k++) {
      for (int i = 0; i < WIDE; i++) {
        long double sum = 0;
        for (int j = first[i]; j < end[i]; j++) sum += z[i][j] * term[j];
        for (int j = SIZE; j < WIDE; j++) sum += z[i][j] * term[j];
        next[i] = sum * t / steps / k;
        y[i] += next[i];
      }
      memcpy(term, next, sizeof term);
    }
  }
}

static double norm_of(const Fixture *f, LongstepNorm norm, const double x[SIZE])
{
  long double sum = 0;
  for (int i = 0; i < SIZE; i++) {
    if (norm == LONGSTEP_NORM_INFINITY) sum = fmaxl(sum, fabs(x[i]));
    if (norm == LONGSTEP_NORM_1) sum += fabs(x[i]);
    if (norm == LONGSTEP_NORM_2) sum += (long double)x[i] * x[i];
    for (int j = 0; j < SIZE && norm == LONGSTEP_NORM_MASS; j++) sum += (long double)x[i] * f->m[i][j] * x[j];
  }
  return (double)(norm == LONGSTEP_NORM_2 || norm == LONGSTEP_NORM_MASS ? sqrtl(sum) : sum);
}

/* The errors of `state` in two norms, each over the largest met on the way to t. */
static void compare(const Fixture *f, double t, const double state[SIZE], const LongstepNorm norms[2],
                    double errors[2])
{
  Square unforced, forced;
  long double y[WIDE] = {[SIZE] = 1};
  double exact[SIZE], largest[2] = {0, 0};
  augment(f, 0, unforced);
  augment(f, 1, forced);
  for (int i = 0; i < SIZE; i++) y[i] = f->values[0][i];
  for (int step = 0; step <= 16; step++) {
    const double from = t * PetscMax(step - 1, 0) / 16, to = t * step / 16;
    const double on = fmin(fmax(f->on, from), to), off = fmin(fmax(f->off, on), to);
    advance(unforced, on - from, y);
    advance(forced, off - on, y);
    advance(unforced, to - off, y);
    for (int i = 0; i < SIZE; i++) exact[i] = (double)y[i];
    for (int k = 0; k < 2; k++) largest[k] = fmax(largest[k], norm_of(f, norms[k], exact));
  }
  for (int i = 0; i < SIZE; i++) exact[i] -= state[i];
  for (int k = 0; k < 2; k++) errors[k] = norm_of(f, norms[k], exact) / largest[k];
}

double fixture_errors(const Fixture *f, double t, LongstepNorm norm, double *in_norm)
{
  double state[SIZE] = {0}, errors[2] = {0, 0};
  const PetscScalar *y;
  PetscInt first, last;
  OK(VecGetOwnershipRange(f->y, &first, &last));
  OK(VecGetArrayRead(f->y, &y));
  for (PetscInt i = first; i < last; i++) state[i] = y[i - first];
  OK(VecRestoreArrayRead(f->y, &y));
  OK(MPI_Allreduce(MPI_IN_PLACE, state, SIZE, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  if (PetscGlobalRank == 0) compare(f, t, state, (LongstepNorm[]){LONGSTEP_NORM_2, norm}, errors);
  OK(MPI_Bcast(errors, 2, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  *in_norm = errors[1];
  return errors[0];
}

double fixture_error(const Fixture *f, double t)
{
  double same;
  return fixture_errors(f, t, LONGSTEP_NORM_2, &same);
}

/* The part of A that the implicit callbacks carry. */
static double implicit_share(const Fixture *f)
{
  return f->form == IMPLICIT_FORM ? 1 : f->form == BOTH_FORMS ? 0.75 : 0;
}

static PetscErrorCode rhs(PETSC_UNUSED TS ts, PetscReal t, Vec y, Vec out, void *context)
{
  Fixture *f = context;
  OK(MatMult(f->A, y, out));
  OK(VecScale(out, implicit_share(f) - 1));
  if (t >= f->on && t < f->off) OK(VecMAXPY(out, 3, (PetscScalar[]){1, t, t * t / 2}, f->v + 1));
  return 0;
}

static PetscErrorCode residual(TS ts, PetscReal t, Vec y, Vec rate, Vec out, void *context)
{
  Fixture *f = context;
  if (f->form == IMPLICIT_FORM)
    OK(rhs(ts, t, y, out, f));
  else
    OK(VecZeroEntries(out));
  OK(VecScale(out, -1 / implicit_share(f)));
  OK(MatMultAdd(f->A, y, out, out));
  OK(VecScale(out, implicit_share(f)));
  return f->M ? MatMultAdd(f->M, rate, out, out) : VecAXPY(out, 1, rate);
}

static PetscErrorCode rhs_jacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, PETSC_UNUSED Vec y, Mat J,
                                   PETSC_UNUSED Mat P, void *context)
{
  Fixture *f = context;
  OK(MatCopy(f->A, J, SAME_NONZERO_PATTERN));
  return MatScale(J, implicit_share(f) - 1);
}

static PetscErrorCode jacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, PETSC_UNUSED Vec y,
                               PETSC_UNUSED Vec rate, PetscReal shift, Mat J, PETSC_UNUSED Mat P,
                               void *context)
{
  Fixture *f = context;
  OK(MatCopy(f->A, J, SAME_NONZERO_PATTERN));
  OK(MatScale(J, implicit_share(f)));
  return f->M ? MatAXPY(J, shift, f->M, SAME_NONZERO_PATTERN) : MatShift(J, shift);
}

TS fixture_ts(Fixture *f, TSType type, Form form, double end, double tolerance)
{
  TS ts;
  Mat J = distribute(f->a), shifted = distribute(f->a);
  f->form = form;
  OK(LongstepInitializePackage());
  OK(TSCreate(PETSC_COMM_WORLD, &ts));
  OK(TSSetType(ts, type));
  if (form != IMPLICIT_FORM) OK(TSSetRHSFunction(ts, NULL, rhs, f));
  if (implicit_share(f) > 0) {
    OK(TSSetIFunction(ts, NULL, residual, f));
    OK(TSSetIJacobian(ts, shifted, shifted, jacobian, f));
  }
  if (form == RHS_FORM || form == BOTH_FORMS) OK(TSSetRHSJacobian(ts, J, J, rhs_jacobian, f));
  OK(MatDestroy(&J));
  OK(MatDestroy(&shifted));
  OK(TSSetMaxTime(ts, end));
  OK(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  OK(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  OK(TSSetFromOptions(ts));
  OK(VecCopy(f->v[0], f->y));
  return ts;
}
