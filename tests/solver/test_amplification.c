/* Stability functions that are measured by stepping, against their formulas. */
#include "harness.h"
#include <complex.h>
#include <longstep/longstep.h>

typedef double complex Complex;

static TS method(const char *options)
{
  TS ts;
  OK(LongstepInitializePackage());
  use_options("%s", options);
  OK(TSCreate(PETSC_COMM_WORLD, &ts));
  OK(TSSetFromOptions(ts));
  return ts;
}

static void expect_function(const char *options, Complex (*R)(Complex), double margin)
{
  static const double REAL[] = {-0.5, -3, 0, -0.2, -40, 0.3}, IMAGINARY[] = {0, 0, 0.7, -1.1, 25, 0.1};
  double factors[6];
  TS ts = method(options);
  OK(LongstepStabilityFunction(ts, 1, 6, REAL, IMAGINARY, factors));
  for (int k = 0; k < 6; k++) {
    const double wanted = cabs(R(REAL[k] + IMAGINARY[k] * _Complex_I));
    expect(fabs(factors[k] - wanted) <= margin * fmax(wanted, 1), "%s at %g%+gi: %.12g, not %.12g", options,
           REAL[k], IMAGINARY[k], factors[k], wanted);
  }
  OK(TSDestroy(&ts));
}

static Complex euler(Complex z)
{
  return 1 + z;
}

static Complex backward_euler(Complex z)
{
  return 1 / (1 - z);
}

static Complex trapezoid(Complex z)
{
  return (1 + z / 2) / (1 - z / 2);
}

static Complex theta_quarter(Complex z)
{
  return (1 + 0.75 * z) / (1 - 0.25 * z);
}

static Complex classical(Complex z)
{
  return 1 + z * (1 + z / 2 * (1 + z / 3 * (1 + z / 4)));
}

static Complex ros2(Complex z)
{
  return (1 - z - z * z / 2) / ((1 - z) * (1 - z));
}

/* The larger root of (3 - 2 z) mu^2 - 4 mu + 1. */
static Complex bdf2(Complex z)
{
  return (2 + csqrt(1 + 2 * z)) / (3 - 2 * z);
}

START_TEST(each_type_has_its_stability_function)
{
  expect_function("-ts_type euler -ts_dt 0.01 -ts_max_steps 0", euler, 1e-14);
  expect_function("-ts_type beuler -ksp_type richardson -pc_type none -ksp_max_it 1", backward_euler, 1e-13);
  expect_function("-ts_type cn", trapezoid, 1e-13);
  expect_function("-ts_type rk -ts_rk_type 4", classical, 1e-13);
  expect_function("-ts_type ros2", ros2, 1e-13);
  expect_function("-ts_type msplit", backward_euler, 1e-13);
  expect_function("-ts_type exprb", cexp, 1e-13);
  expect_function("-ts_type bdf -ts_bdf_order 2", bdf2, 0.03);
  expect_function("-ts_type ros1 -ts_ros_gamma 0.25", theta_quarter, 1e-13);
  expect_function("-ts_type theta -ts_theta_theta 0.25", theta_quarter, 1e-13);
}
END_TEST

static void expect_parts(const char *options, Complex (*R)(Complex, Complex))
{
  const Complex parts[] = {4 + 0.5 * _Complex_I, 0.3 - 1.2 * _Complex_I};
  double factor, rate;
  TS ts = method(options);
  OK(LongstepAmplify(ts, &(LongstepTestEquations){1, 1, 2, {PETSC_FALSE, PETSC_TRUE}, (const double *)parts},
                     &factor, &rate));
  expect_near(factor, cabs(R(-parts[0], -parts[1])), 1e-13);
  expect_near(rate, -4.3, 1e-14);
  OK(TSDestroy(&ts));
}

static Complex implicit_explicit(Complex first, Complex second)
{
  return backward_euler(first) * euler(second);
}

static Complex alternating(Complex first, Complex second)
{
  return trapezoid(first) * trapezoid(second);
}

START_TEST(a_splitting_treats_its_parts_apart)
{
  expect_parts("-ts_type msplit", implicit_explicit);
  expect_parts("-ts_type ros1 -ts_jacobian diffusion", implicit_explicit);
  expect_parts("-ts_type split -ts_split_scheme peaceman", alternating);
  expect_parts("-ts_type split -ts_split_scheme sequential -ts_split_sub_type beuler -part1_ts_type euler",
               implicit_explicit);
}
END_TEST

/* The matrix (1 + i, 5; 0, 3) has the eigenvalues 1 + i and 3. */
START_TEST(a_system_gets_the_radius_of_its_step)
{
  double factor, rate;
  TS ts = method("-ts_type euler");
  OK(LongstepAmplify(ts, &(LongstepTestEquations){1, 2, 1, {PETSC_FALSE}, (double[]){1, 1, 5, 0, 0, 0, 3, 0}},
                     &factor, &rate));
  expect_near(factor, 2, 1e-13);
  expect_near(rate, -1, 1e-13);
  OK(TSDestroy(&ts));
}
END_TEST

static double stable_step(const char *options, double real, double imaginary)
{
  double step;
  TS ts = method(options);
  OK(LongstepSpectrumGetStableStep(&(LongstepSpectrum){1, &real, &imaginary, PETSC_TRUE}, ts, &step));
  OK(TSDestroy(&ts));
  return step;
}

START_TEST(the_stable_steps_are_the_classical_ones)
{
  expect_near(stable_step("-ts_type euler", 10, 0), 0.2, 1e-7);
  expect_near(stable_step("-ts_type euler", 0, 1), 0, 0);
  expect_near(stable_step("-ts_type rk -ts_rk_type 4", 0, 1), sqrt(8), 1e-6);
  expect_near(stable_step("-ts_type rk -ts_rk_type 4", 1, 0), 2.785293563, 1e-6);
  expect(isinf(stable_step("-ts_type cn", 0, 1)), "the trapezoidal rule is A-stable");
  expect(isinf(stable_step("-ts_type bdf -ts_bdf_order 2", 0, 1)), "so is BDF2");
  expect(isfinite(stable_step("-ts_type bdf -ts_bdf_order 3", 0.01, 1)), "but not BDF3");
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("amplification", each_type_has_its_stability_function, a_splitting_treats_its_parts_apart,
               a_system_gets_the_radius_of_its_step, the_stable_steps_are_the_classical_ones);
}
