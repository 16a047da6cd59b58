#include "ring.h"

static Mat circulant(PetscInt size, const double stencil[3])
{
  PetscInt first, end;
  Mat matrix;
  OK(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 3, NULL, 2, NULL, &matrix));
  OK(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt i = first; i < end; i++)
    OK(MatSetValues(matrix, 1, &i, 3, (PetscInt[]){(i + size - 1) % size, i, (i + 1) % size}, stencil,
                    INSERT_VALUES));
  OK(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  OK(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

void ring_create(Ring *ring, PetscInt size, double diffusion, double velocity, PetscBool mass)
{
  const double d = diffusion * size * size, v = velocity * size / 2, side = mass ? 1.0 / 6 : 0;
  *ring = (Ring){.size = size, .a = {-d - v, 2 * d, -d + v}, .m = {side, 1 - 2 * side, side}};
  ring->A = circulant(size, ring->a);
  if (mass) ring->M = circulant(size, ring->m);
  OK(MatCreateVecs(ring->A, &ring->y, NULL));
}

void ring_destroy(Ring *ring)
{
  OK(MatDestroy(&ring->A));
  OK(MatDestroy(&ring->M));
  OK(VecDestroy(&ring->y));
}

static void fill(const Ring *ring, double t, double (*entry)(const Ring *, PetscInt, double), Vec y)
{
  PetscInt first, end;
  PetscScalar *values;
  OK(VecGetOwnershipRange(y, &first, &end));
  OK(VecGetArray(y, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = entry(ring, i, t);
  OK(VecRestoreArray(y, &values));
}

static double spike_entry(const Ring *ring, PetscInt i, double t)
{
  double complex sum = 0;
  for (PetscInt k = 0; k < ring->size; k++) {
    const double angle = 2 * M_PI * k / ring->size, bend = 4 * pow(sin(angle / 2), 2);
    const double complex rate = ring->a[1] / 2 * bend + I * (ring->a[2] - ring->a[0]) * sin(angle);
    sum += cexp(I * angle * i - t * rate / (1 - ring->m[0] * bend));
  }
  return creal(sum) / ring->size;
}

static double complex solution_at(const Ring *ring, PetscInt i, double complex t)
{
  return ring->solution((double)((i + ring->size) % ring->size) / ring->size, t);
}

static double solution_entry(const Ring *ring, PetscInt i, double t)
{
  return creal(solution_at(ring, i, t));
}

static double source_entry(const Ring *ring, PetscInt i, double t)
{
  double sum = 0;
  for (int k = 0; k < 3; k++) {
    const double complex value = solution_at(ring, i + k - 1, t + 1e-30 * I);
    sum += ring->m[k] * cimag(value) * 1e30 + ring->a[k] * creal(value);
  }
  return sum;
}

void ring_spike(const Ring *ring, double t, Vec y)
{
  fill(ring, t, spike_entry, y);
}

void ring_solution(const Ring *ring, double t, Vec y)
{
  fill(ring, t, solution_entry, y);
}

PetscErrorCode ring_source(PetscReal t, Vec g, void *context)
{
  Ring *ring = context;
  ring->evaluations++;
  if (!ring->solution) return VecSet(g, 0);
  fill(ring, t, source_entry, g);
  return PETSC_SUCCESS;
}

double ring_error(const Ring *ring, double t, Vec y)
{
  PetscReal error, norm, largest = ring->solution ? 0 : 1;
  Vec exact;
  OK(VecDuplicate(y, &exact));
  for (int k = 0; k <= 32 && ring->solution; k++) {
    ring_solution(ring, t * k / 32, exact);
    OK(VecNorm(exact, NORM_2, &norm));
    largest = fmax(largest, norm);
  }
  if (!ring->solution) ring_spike(ring, t, exact);
  OK(VecAXPY(exact, -1, y));
  OK(VecNorm(exact, NORM_2, &error));
  OK(VecDestroy(&exact));
  return error / largest;
}

static PetscErrorCode residual(PETSC_UNUSED TS ts, PetscReal t, Vec y, Vec rate, Vec out, void *context)
{
  const Ring *ring = context;
  OK(ring_source(t, out, context));
  OK(VecScale(out, -1));
  OK(MatMultAdd(ring->A, y, out, out));
  return ring->M ? MatMultAdd(ring->M, rate, out, out) : VecAXPY(out, 1, rate);
}

static PetscErrorCode jacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, PETSC_UNUSED Vec y,
                               PETSC_UNUSED Vec rate, PetscReal shift, Mat J, PETSC_UNUSED Mat P,
                               void *context)
{
  const Ring *ring = context;
  OK(MatCopy(ring->A, J, SAME_NONZERO_PATTERN));
  return ring->M ? MatAXPY(J, shift, ring->M, SAME_NONZERO_PATTERN) : MatShift(J, shift);
}

TS ring_ts(Ring *ring, double end, double tolerance)
{
  Mat J = circulant(ring->size, ring->a);
  TS ts;
  (ring->solution ? ring_solution : ring_spike)(ring, 0, ring->y);
  OK(LongstepInitializePackage());
  OK(TSCreate(PETSC_COMM_WORLD, &ts));
  OK(TSSetType(ts, TSEBK));
  OK(TSSetIFunction(ts, NULL, residual, ring));
  OK(TSSetIJacobian(ts, J, J, jacobian, ring));
  OK(MatDestroy(&J));
  OK(TSSetSolution(ts, ring->y));
  OK(TSSetMaxTime(ts, end));
  OK(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  OK(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  OK(TSSetFromOptions(ts));
  return ts;
}
