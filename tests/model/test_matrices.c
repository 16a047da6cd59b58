/* A and M against Botchev's 2020 comparison and against closed forms, and on different partitions. */
#include "fixture.h"
#include <math.h>

static PetscReal norm_of_sum(Mat a, PetscReal factor, Mat b)
{
  Mat sum = NULL;
  PetscReal norm = 0;
  OK(MatDuplicate(a, MAT_COPY_VALUES, &sum));
  OK(MatAXPY(sum, factor, b, SAME_NONZERO_PATTERN));
  OK(MatNorm(sum, NORM_1, &norm));
  OK(MatDestroy(&sum));
  return norm;
}

START_TEST(table_1_of_the_paper_is_reproduced)
{
  Fixture f =
      fixture_create(double_glazing, WITH("parameters.n=256", "parameters.nu=1/6400", "mass=identity"));
  const PetscReal *x = model_axis_nodes(f.model, 0);
  Mat A = model_operator(f.model), transpose = NULL;
  OK(MatTranspose(A, MAT_INITIAL_MATRIX, &transpose));
  expect_near(x[1] - x[0], 5.980440e-4, 1e-10);
  expect_near(x[129] - x[128], 0.03125, 1e-14);
  expect_near(model_largest_peclet(f.model), 199.9, 0.05);
  expect_near(norm_of_sum(A, -1, transpose) / norm_of_sum(A, 1, transpose), 0.0218, 5e-5);
  expect(!model_mass(f.model) && model_free_unknowns(f.model) == 255 * 255, "wrong mass or size");
  OK(MatDestroy(&transpose));
  fixture_destroy(&f);
}
END_TEST

/* Expects the row of node 4, on the rank that has it, to be (left, middle, right). */
static void expect_stencil(Mat matrix, double left, double middle, double right)
{
  const PetscInt row = 4;
  PetscInt first = 0, end = 0;
  PetscScalar values[] = {left, middle, right};
  OK(MatGetOwnershipRange(matrix, &first, &end));
  if (first <= row && row < end) OK(MatGetValues(matrix, 1, &row, 3, (PetscInt[]){3, 4, 5}, values));
  expect_below(fabs(values[0] - left) + fabs(values[1] - middle) + fabs(values[2] - right), 1e-14);
}

START_TEST(one_dimensional_stencils_have_their_closed_forms)
{
  const char *line = "{grid: {x: {from: 0, to: 4, cells: 8}}, time: {end: 1},"
                     " fields: {u: {diffusion: 0.1, velocity: 2, boundary: {default: {value: 0}}}}}";
  const double h = 0.5, v = 2, peclet = 5, delta = h / (2 * v) * (1 - 1 / peclet);
  const struct {
    const char *mass;
    double side, skew;
  } kinds[] = {{"mass=", h / 6, delta * v / 2}, {"mass=galerkin", h / 6, 0}, {"mass=lumped", 0, 0}};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(kinds); i++) {
    Fixture f = fixture_create(line, WITH(kinds[i].mass));
    expect_stencil(model_operator(f.model), -v, v, 0); /* this delta gives exactly the upwind scheme */
    expect_stencil(model_mass(f.model), kinds[i].side + kinds[i].skew, h - 2 * kinds[i].side,
                   kinds[i].side - kinds[i].skew);
    fixture_destroy(&f);
  }
}
END_TEST

static const char two_fields[] =
    "grid:\n"
    "  x: {from: 0, to: 1, cells: 6, stretch: walls}\n"
    "  y: {from: 0, to: 2, cells: 3, stretch: s^2}\n"
    "  z: {from: 0, to: 1, cells: 4}\n"
    "fields:\n"
    "  a: {diffusion: [0.01, 0.02, 0.01*(1+x)], velocity: [y, -z, x], decay: y, source: x*t,\n"
    "      initial: sin(7*x+5*y+3*z), boundary: {default: {value: sin(x+y+z+t)}}}\n"
    "  b: {diffusion: 1, initial: cos(9*x*y+z), boundary: {default: {value: t*z}, y_max: {value: 1}}}\n"
    "time: {end: 1}\n";

/* (A + 2 M) y0 + g(1), in the natural order of the nodes. */
static Vec fingerprint(Fixture f)
{
  Vec state = fixture_vector(f), sum = fixture_vector(f), natural = NULL;
  OK(model_initial_state(f.model, 0, state));
  OK(model_source(f.model, 1, sum));
  OK(MatMultAdd(model_operator(f.model), state, sum, sum));
  OK(VecScale(state, 2));
  OK(MatMultAdd(model_mass(f.model), state, sum, sum));
  OK(DMDACreateNaturalVector(model_dm(f.model), &natural));
  OK(DMDAGlobalToNaturalBegin(model_dm(f.model), sum, INSERT_VALUES, natural));
  OK(DMDAGlobalToNaturalEnd(model_dm(f.model), sum, INSERT_VALUES, natural));
  OK(VecDestroy(&state));
  OK(VecDestroy(&sum));
  return natural;
}

static void expect_same_as_on_one_rank(const char *text, const char *override)
{
  Fixture parallel = fixture_create(text, WITH(override)), serial;
  OK(fixture_try(PETSC_COMM_SELF, text, WITH(override), &serial));
  Vec part = fingerprint(parallel), whole = fingerprint(serial);
  const PetscScalar *mine = NULL, *all = NULL;
  PetscInt first = 0, end = 0;
  PetscReal difference = 0;
  OK(VecGetOwnershipRange(part, &first, &end));
  OK(VecGetArrayRead(part, &mine));
  OK(VecGetArrayRead(whole, &all));
  for (PetscInt i = first; i < end; i++) difference += fabs(mine[i - first] - all[i]);
  OK(VecRestoreArrayRead(part, &mine));
  OK(VecRestoreArrayRead(whole, &all));
  expect_below(difference, 1e-13);
  OK(VecDestroy(&part));
  OK(VecDestroy(&whole));
  fixture_destroy(&parallel);
  fixture_destroy(&serial);
}

START_TEST(any_partition_gives_the_same_system)
{
  expect_same_as_on_one_rank(two_fields, "grid.x.cells=10"); /* the longest axis is the one that is cut */
  expect_same_as_on_one_rank(two_fields, "grid.y.cells=10");
  expect_same_as_on_one_rank(two_fields, "grid.z.cells=10");
  expect_same_as_on_one_rank(double_glazing, "parameters.n=2");
}
END_TEST

START_TEST(only_couplings_between_free_nodes_of_one_field_are_stored)
{
  Fixture f = fixture_create(two_fields, NULL);
  const int pairs = (3 * 5 - 2) * (3 * 2 - 2) * (3 * 3 - 2), fixed = 7 * 4 * 5 - 5 * 2 * 3;
  MatInfo info;
  OK(MatGetInfo(model_operator(f.model), MAT_GLOBAL_SUM, &info));
  expect_near(info.nz_used, 2 * (pairs + fixed), 0);
  expect_near(info.nz_unneeded + info.mallocs, 0, 0);
  fixture_destroy(&f);
}
END_TEST

START_TEST(the_diffusion_part_is_the_operator_without_flow_and_decay)
{
  Fixture whole = fixture_create(two_fields, NULL),
          still = fixture_create(two_fields, WITH("fields.a.velocity=", "fields.a.decay="));
  Mat part = NULL;
  OK(model_assemble_terms(whole.model, TERM_DIFFUSION, &part));
  expect_below(norm_of_sum(part, -1, model_operator(still.model)), 1e-15);
  expect_below(0.01, norm_of_sum(part, -1, model_operator(whole.model)));
  OK(MatDestroy(&part));
  fixture_destroy(&whole);
  fixture_destroy(&still);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("matrices", table_1_of_the_paper_is_reproduced,
               one_dimensional_stencils_have_their_closed_forms, any_partition_gives_the_same_system,
               only_couplings_between_free_nodes_of_one_field_are_stored,
               the_diffusion_part_is_the_operator_without_flow_and_decay);
}
