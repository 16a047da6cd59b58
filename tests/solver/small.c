#include "small.h"

static Mat spread(const Small *s, const double entries[])
{
  const PetscInt size = (PetscInt)s->n * s->copies;
  PetscInt first, end;
  Mat A;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, s->n, NULL, s->n, NULL, &A));
  OK(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < s->n; j++) {
      const double value = entries[i % s->n * s->n + j];
      if (value != 0) OK(MatSetValue(A, i, i - i % s->n + j, value, INSERT_VALUES));
    }
  OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  return A;
}

void small_create(Small *s)
{
  PetscInt first, end;
  PetscScalar *y;
  s->copies = PetscMax(s->copies, 1);
  s->jacobian = spread(s, s->J);
  if (s->M) s->mass = spread(s, s->M);
  OK(MatCreateVecs(s->jacobian, &s->y, NULL));
  OK(VecGetOwnershipRange(s->y, &first, &end));
  OK(VecGetArray(s->y, &y));
  for (PetscInt i = first; i < end; i++) y[i - first] = s->start[i % s->n];
  OK(VecRestoreArray(s->y, &y));
}

void small_destroy(Small *s)
{
  OK(MatDestroy(&s->jacobian));
  OK(MatDestroy(&s->mass));
  OK(VecDestroy(&s->y));
}

static PetscErrorCode residual(PETSC_UNUSED TS ts, PetscReal t, Vec y, Vec rate, Vec out, void *context)
{
  const Small *s = context;
  const PetscScalar *values;
  PetscInt first, end;
  PetscScalar *f;
  OK(MatMult(s->jacobian, y, out));
  OK(VecGetOwnershipRange(out, &first, &end));
  OK(VecGetArray(out, &f));
  OK(VecGetArrayRead(y, &values));
  for (PetscInt i = 0; i < end - first; i++)
    f[i] =
        -f[i] - s->square * values[i] * values[i] - (s->source ? s->source(t, (int)((first + i) % s->n)) : 0);
  OK(VecRestoreArrayRead(y, &values));
  OK(VecRestoreArray(out, &f));
  return s->mass ? MatMultAdd(s->mass, rate, out, out) : VecAXPY(out, 1, rate);
}

static void fill_jacobian(const Small *s, double shift, Mat P)
{
  PetscInt first, end;
  OK(MatGetOwnershipRange(s->jacobian, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0, row = i % s->n; j < s->n; j++) {
      const double mass = s->M ? s->M[row * s->n + j] : row == j, entry = s->J[row * s->n + j];
      if (mass != 0 || entry != 0 || row == j)
        OK(MatSetValue(P, i, i - row + j, shift * mass - entry, INSERT_VALUES));
    }
  OK(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
}

static PetscErrorCode jacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, PETSC_UNUSED Vec y,
                               PETSC_UNUSED Vec rate, PetscReal shift, PETSC_UNUSED Mat J, Mat P,
                               void *context)
{
  fill_jacobian(context, shift, P);
  return 0;
}

TS small_ts(Small *s, TSType type, double end, double tolerance)
{
  const PetscInt size = (PetscInt)s->n * s->copies;
  Mat P;
  TS ts;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, s->n, NULL, s->n, NULL, &P));
  fill_jacobian(s, 1, P);
  OK(LongstepInitializePackage());
  OK(TSCreate(PETSC_COMM_WORLD, &ts));
  OK(TSSetType(ts, type));
  OK(TSSetIFunction(ts, NULL, residual, s));
  OK(TSSetIJacobian(ts, P, P, jacobian, s));
  OK(MatDestroy(&P));
  OK(TSSetMaxTime(ts, end));
  OK(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  OK(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  OK(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  OK(TSSetFromOptions(ts));
  return ts;
}

LongstepKrylov small_krylov(const Small *s)
{
  LongstepKrylov krylov;
  OK(LongstepKrylovCreate(PETSC_COMM_WORLD, &krylov));
  OK(LongstepKrylovSetJacobian(krylov, s->jacobian, s->mass));
  OK(LongstepKrylovSetFromOptions(krylov));
  return krylov;
}

double small_distance(const Small *s, Vec y, const double exact[])
{
  const PetscScalar *values;
  PetscInt first, end;
  long double sum = 0;
  OK(VecGetOwnershipRange(y, &first, &end));
  OK(VecGetArrayRead(y, &values));
  for (PetscInt i = first; i < end; i++) sum += powl(values[i - first] - exact[i % s->n], 2);
  OK(VecRestoreArrayRead(y, &values));
  OK(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  return (double)sqrtl(sum / s->copies);
}
