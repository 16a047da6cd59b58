/* u_t = u_xx + (pi^2 cos t - sin t) sin(pi x) on (0, 1), zero at the ends, solved by u = cos t sin(pi x).

   An ordinary PETSc program, but for LongstepInitializePackage() and TSEBK.

       mpicc heat.c $(pkg-config --cflags --libs longstep) -lm -o heat
       mpiexec -n 2 ./heat -da_grid_x 999 -ts_view */
#include <longstep/longstep.h>
#include <petscdmda.h>

/* u = amplitude sin(pi x), at the inner nodes. */
static PetscErrorCode set_wave(DM grid, PetscReal amplitude, Vec u)
{
  DMDALocalInfo nodes;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &nodes));
  PetscCall(DMDAVecGetArray(grid, u, &values));
  for (PetscInt i = nodes.xs; i < nodes.xs + nodes.xm; i++)
    values[i] = amplitude * sin(PETSC_PI * (PetscReal)(i + 1) / (PetscReal)(nodes.mx + 1));
  PetscCall(DMDAVecRestoreArray(grid, u, &values));
  PetscFunctionReturn(0);
}

static PetscErrorCode create_laplacian(DM grid, Mat *laplacian)
{
  DMDALocalInfo nodes;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &nodes));
  PetscCall(DMCreateMatrix(grid, laplacian));
  const PetscReal weight = pow((PetscReal)nodes.mx + 1, 2), row[] = {weight, -2 * weight, weight};
  for (PetscInt i = nodes.xs; i < nodes.xs + nodes.xm; i++) {
    const PetscInt columns[] = {i - 1, i, i + 1 < nodes.mx ? i + 1 : -1}; /* PETSc ignores -1 */
    PetscCall(MatSetValues(*laplacian, 1, &i, 3, columns, row, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*laplacian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*laplacian, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

static PetscErrorCode rate(TS ts, PetscReal t, Vec u, Vec f, void *laplacian)
{
  DM grid;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &grid));
  PetscCall(set_wave(grid, PETSC_PI * PETSC_PI * cos(t) - sin(t), f));
  PetscCall(MatMultAdd(laplacian, u, f, f));
  PetscFunctionReturn(0);
}

static PetscErrorCode jacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *laplacian)
{
  (void)ts, (void)t, (void)u, (void)J;
  return MatCopy(laplacian, P, SAME_NONZERO_PATTERN);
}

int main(int argc, char **argv)
{
  PetscReal end, error;
  Mat laplacian, J;
  Vec u, exact;
  DM grid;
  TS ts;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(LongstepInitializePackage());
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 199, 1, 1, NULL, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(create_laplacian(grid, &laplacian));
  PetscCall(DMCreateMatrix(grid, &J));
  PetscCall(DMCreateGlobalVector(grid, &u));
  PetscCall(set_wave(grid, 1, u));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, grid));
  PetscCall(TSSetType(ts, TSEBK));
  PetscCall(TSSetRHSFunction(ts, NULL, rate, laplacian));
  PetscCall(TSSetRHSJacobian(ts, J, J, jacobian, laplacian));
  PetscCall(TSSetMaxTime(ts, 3));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-7, NULL, 1e-7, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  PetscCall(TSGetSolveTime(ts, &end));
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(set_wave(grid, cos(end), exact));
  PetscCall(VecAXPY(exact, -1, u));
  PetscCall(VecNorm(exact, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "At t = %g the error is %.3e\n", end, error));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&laplacian));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}
