/* The stiff double-glazing problem, from case text to answer, by ebk with its defaults. */
#include "fixture.h"
#include "reference.h"

enum { OUTPUTS = 6 };

/* A vector for each output time; the first is the initial state. */
static Vec *create_states(Fixture f)
{
  Vec layout = fixture_vector(f), *states = NULL;
  expect(f.input->output.time_count == OUTPUTS, "the output times have changed");
  OK(VecDuplicateVecs(layout, OUTPUTS, &states));
  OK(model_initial_state(f.model, 0, states[0]));
  OK(VecDestroy(&layout));
  return states;
}

static Cost solve(Fixture f, PetscReal tolerance, Vec states[])
{
  const Problem problem = problem_from_model(f.model);
  const Method method = {TSEBK, .tolerance = tolerance};
  Cost cost;
  OK(problem_solve(&problem, method, OUTPUTS, f.input->output.times, states, &cost));
  return cost;
}

START_TEST(the_values_of_a_separate_scipy_model_are_met)
{
  Fixture f = fixture_create(double_glazing, NULL);
  Vec *states = create_states(f);
  const PetscReal tolerance = 1e-9, known_norm = 15.7245258015;
  PetscReal norm = 0, centre = 0;
  solve(f, tolerance, states);
  OK(VecNorm(states[OUTPUTS - 1], NORM_2, &norm));
  OK(centre_value(f.model, states[OUTPUTS - 1], &centre));
  expect_near(norm, known_norm, tolerance * known_norm);
  expect_near(centre, 0.02120597459, tolerance * known_norm);
  OK(VecDestroyVecs(OUTPUTS, &states));
  fixture_destroy(&f);
}
END_TEST

START_TEST(every_tolerance_is_met_at_every_output_and_a_looser_one_costs_less)
{
  Fixture f = fixture_create(double_glazing, WITH("parameters.n=16"));
  const Problem problem = problem_from_model(f.model);
  const PetscReal *times = f.input->output.times;
  Vec *states = create_states(f), *reference = create_states(f);
  int products[10] = {0}; /* by digits */
  OK(reference_solve(&problem, 1e-11, OUTPUTS, times, reference));
  for (int digits = 3; digits <= 9; digits++) {
    const PetscReal tolerance = pow(10, -digits);
    PetscReal errors[OUTPUTS];
    products[digits] = (int)solve(f, tolerance, states).work.matvecs;
    OK(reference_errors(OUTPUTS, states, reference, errors));
    for (int i = 0; i < OUTPUTS; i++)
      expect(errors[i] < tolerance, "error %g at t = %g for the tolerance %g", errors[i], times[i],
             tolerance);
    /* Convergence is not checked at every step, so neighbouring tolerances may tie. */
    expect(products[digits] >= products[digits - 1] && products[digits] > products[digits - 2],
           "%d, %d, then %d products for the tolerance %g", products[digits - 2], products[digits - 1],
           products[digits], tolerance);
  }
  OK(VecDestroyVecs(OUTPUTS, &states));
  OK(VecDestroyVecs(OUTPUTS, &reference));
  fixture_destroy(&f);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("double glazing", the_values_of_a_separate_scipy_model_are_met,
               every_tolerance_is_met_at_every_output_and_a_looser_one_costs_less);
}
