/* A, M and g together, against exact solutions. */
#include "fixture.h"
#include <math.h>
#include <petscksp.h>

/* The consistent scheme is exact for a solution that is linear in space: with y and y' taken from it, the
   residual M y' + A y - g vanishes, on any grid and at any Peclet number. The boundary data are written so
   that they do not separate on one face. */
START_TEST(a_solution_linear_in_space_leaves_no_residual)
{
  const char *text = "grid:\n"
                     "  x: {from: 0, to: 1, cells: 6, stretch: walls}\n"
                     "  y: {from: 0, to: 2, cells: 4, stretch: s^2}\n"
                     "  z: {from: 0, to: 1, cells: 3}\n"
                     "fields:\n"
                     "  u:\n"
                     "    diffusion: 1e-3\n"
                     "    velocity: [y, -x, 1]\n"
                     "    decay: 2\n"
                     "    initial: (1 + x + 2*y - z)*exp(3*t)\n"
                     "    source: (5*(1 + x + 2*y - z) + y - 2*x)*exp(3*t) - exp(3*t + x)/exp(x)\n"
                     "    boundary:\n"
                     "      default: {value: (1 + x + 2*y - z)*exp(3*t)}\n"
                     "      x_max: {value: exp(3*t + log(2 + 2*y - z))}\n"
                     "time: {end: 1}\n";
  Fixture f = fixture_create(text, NULL);
  Vec y = fixture_vector(f), left = fixture_vector(f), g = fixture_vector(f);
  OK(model_initial_state(f.model, 0.3, y));
  OK(MatMult(model_mass(f.model), y, left));
  OK(VecScale(left, 3));
  OK(MatMultAdd(model_operator(f.model), y, left, left));
  OK(model_source(f.model, 0.3, g));
  expect_below(largest_difference(left, g), 1e-13);
  expect(model_source_form(f.model).rest, "the data should not separate");
  OK(VecDestroy(&y));
  OK(VecDestroy(&left));
  OK(VecDestroy(&g));
  fixture_destroy(&f);
}
END_TEST

static double steady_error(const char *text, const char *cells)
{
  Fixture f = fixture_create(text, WITH(cells));
  Vec g = fixture_vector(f), u = fixture_vector(f);
  KSP solver = NULL;
  OK(model_source_with_boundary_rows(f.model, 0, g));
  OK(KSPCreate(PETSC_COMM_WORLD, &solver));
  OK(KSPSetOperators(solver, model_operator(f.model), model_operator(f.model)));
  OK(KSPSetTolerances(solver, 1e-12, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  OK(KSPSolve(solver, g, u));
  OK(model_exact_values(f.model, 0, g));
  const double error = largest_difference(u, g);
  OK(KSPDestroy(&solver));
  OK(VecDestroy(&g));
  OK(VecDestroy(&u));
  fixture_destroy(&f);
  return error;
}

START_TEST(a_manufactured_solution_converges_with_order_two)
{
  const char *text = "parameters: {n: 16}\n"
                     "grid:\n"
                     "  x: {from: 0, to: 1, cells: n, stretch: (s + s^2)/2}\n"
                     "  y: {from: 0, to: 1, cells: n}\n"
                     "fields:\n"
                     "  u:\n"
                     "    diffusion: [1 + x, 2]\n"
                     "    velocity: [y, 1]\n"
                     "    decay: x\n"
                     "    exact: &u exp(x)*sin(3*y)\n"
                     "    source: exp(x)*((16 + y)*sin(3*y) + 3*cos(3*y))\n"
                     "    boundary: {default: {value: *u}}\n"
                     "time: {end: 1}\n";
  expect_near(log2(steady_error(text, "parameters.n=16") / steady_error(text, "parameters.n=32")), 2, 0.05);
}
END_TEST

START_TEST(the_warming_wall_is_two_separable_terms)
{
  Fixture f = fixture_create(double_glazing, WITH("parameters.n=8"));
  const ModelSourceForm form = model_source_form(f.model);
  PetscScalar weights[2];
  expect(form.count == 2 && !form.rest, "%d terms", (int)form.count);
  OK(form.weights(0.1, weights, form.context));
  expect_near(weights[0], 1 - exp(-1.0), 1e-15);
  expect_near(weights[1], 10 * exp(-1.0), 1e-14);
  fixture_destroy(&f);
}
END_TEST

START_TEST(where_faces_meet_x_wins)
{
  Fixture f = fixture_create(
      double_glazing, WITH("parameters.n=4", "fields.u.boundary={default: {value: 100}, x_max: {value: t}}",
                           "fields.u.initial=1000"));
  Vec u = fixture_vector(f);
  PetscScalar sum = 0;
  OK(model_initial_state(f.model, 0, u));
  OK(model_field_values(f.model, 2, u, u));
  OK(VecSum(u, &sum));
  expect_near(sum, 9 * 1000 + 11 * 100 + 5 * 2, 0);
  OK(VecDestroy(&u));
  fixture_destroy(&f);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("solutions", a_solution_linear_in_space_leaves_no_residual,
               a_manufactured_solution_converges_with_order_two, the_warming_wall_is_two_separable_terms,
               where_faces_meet_x_wins);
}
