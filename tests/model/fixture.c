#include "fixture.h"

const char double_glazing[] = "parameters: {nu: 1/200, rate: 10, n: 64}\n"
                              "grid:\n"
                              "  x: {from: -1, to: 1, cells: n, stretch: walls}\n"
                              "  y: {from: -1, to: 1, cells: n, stretch: walls}\n"
                              "mass: galerkin\n"
                              "fields:\n"
                              "  u:\n"
                              "    diffusion: nu\n"
                              "    velocity: [2*y*(1-x^2), -2*x*(1-y^2)]\n"
                              "    boundary:\n"
                              "      default: {value: 0}\n"
                              "      x_max: {value: (1-y^4)*(1-exp(-rate*t))}\n"
                              "time: {end: 20}\n"
                              "output: {times: [1, 2, 5, 10, 20]}\n";

PetscErrorCode fixture_try(MPI_Comm comm, const char *text, const char *const overrides[], Fixture *fixture)
{
  PetscInt count = 0;
  while (overrides && overrides[count]) count++;
  *fixture = (Fixture){0};
  PetscErrorCode code = case_parse("case.yaml", text, count, overrides, &fixture->input);
  if (!code) code = case_create_model(comm, fixture->input, &fixture->model);
  if (code) fixture_destroy(fixture);
  return code;
}

Fixture fixture_create(const char *text, const char *const overrides[])
{
  Fixture fixture;
  OK(fixture_try(PETSC_COMM_WORLD, text, overrides, &fixture));
  return fixture;
}

void fixture_destroy(Fixture *fixture)
{
  OK(model_destroy(&fixture->model));
  OK(case_destroy(&fixture->input));
}

Vec fixture_vector(Fixture fixture)
{
  Vec vector = NULL;
  OK(DMCreateGlobalVector(model_dm(fixture.model), &vector));
  return vector;
}

PetscReal largest_difference(Vec a, Vec b)
{
  Vec difference = NULL;
  PetscReal norm = 0;
  OK(VecDuplicate(a, &difference));
  OK(VecWAXPY(difference, -1, b, a));
  OK(VecNorm(difference, NORM_INFINITY, &norm));
  OK(VecDestroy(&difference));
  return norm;
}
