/* The steps that a spectrum allows. For one eigenvalue, |1 - tau lambda| <= 1 up to 2 Re lambda / |lambda|^2.
 */
#include "analysis/analysis.h"

/* A part of an eigenvalue below this share of the radius is taken for zero. */
static const PetscReal NOISE = 1e-13;

/* The search for a stable step covers these multiples of 1 / radius. */
static const PetscReal SHORTEST = 1e-4, LONGEST = 1e8;

PetscErrorCode LongstepSpectrumGetExtent(const LongstepSpectrum *spectrum, PetscReal *radius,
                                         PetscReal *growth)
{
  *radius = *growth = NAN;
  for (PetscInt i = 0; i < spectrum->count; i++) {
    *radius = fmax(*radius, hypot(spectrum->real[i], spectrum->imaginary[i]));
    *growth = fmax(*growth, -spectrum->real[i]);
  }
  if (fabs(*growth) <= NOISE * *radius) *growth = 0;
  return PETSC_SUCCESS;
}

/* Creates the eigenvalues that are not zero, over the radius, with one of each pair. Those that grow are only
   counted. */
static PetscErrorCode normalize(const LongstepSpectrum *spectrum, LongstepSpectrum *unit, PetscReal *radius,
                                PetscInt *growing)
{
  PetscReal growth;

  PetscFunctionBegin;
  PetscCall(LongstepSpectrumGetExtent(spectrum, radius, &growth));
  PetscCall(PetscMalloc2(spectrum->count, &unit->real, spectrum->count, &unit->imaginary));
  unit->count = *growing = 0;
  for (PetscInt i = 0; i<spectrum->count && * radius> 0; i++) {
    const PetscReal real = spectrum->real[i] / *radius, imaginary = spectrum->imaginary[i] / *radius;
    *growing += real < -NOISE;
    if (real < -NOISE || imaginary < 0 || hypot(real, imaginary) <= NOISE) continue;
    unit->real[unit->count] = real <= NOISE ? 0 : real;
    unit->imaginary[unit->count++] = imaginary;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal euler_limit(const LongstepSpectrum *unit)
{
  PetscReal step = INFINITY;
  for (PetscInt i = 0; i < unit->count; i++)
    step = fmin(step, 2 * unit->real[i] / (PetscSqr(unit->real[i]) + PetscSqr(unit->imaginary[i])));
  return step;
}

PetscErrorCode LongstepSpectrumGetThetaStep(const LongstepSpectrum *spectrum, PetscReal theta,
                                            PetscReal *step)
{
  LongstepSpectrum unit;
  PetscReal radius;
  PetscInt growing;

  PetscFunctionBegin;
  PetscCall(normalize(spectrum, &unit, &radius, &growing));
  *step = theta >= 0.5 ? INFINITY : euler_limit(&unit) / radius / (1 - 2 * theta);
  PetscCall(LongstepSpectrumDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest |1 - tau lambda|^2 - 1, and its slope in tau. */
static PetscReal excess(const LongstepSpectrum *unit, PetscReal tau, PetscReal *slope)
{
  PetscReal largest = -INFINITY;

  for (PetscInt i = 0; i < unit->count; i++) {
    const PetscReal square = PetscSqr(unit->real[i]) + PetscSqr(unit->imaginary[i]);
    const PetscReal value = tau * (tau * square - 2 * unit->real[i]);
    if (value <= largest) continue;
    largest = value;
    *slope = tau * square - unit->real[i];
  }
  return largest;
}

/* The radius is convex in tau, so bisection on its slope finds the least. */
PetscErrorCode LongstepSpectrumGetBestTau(const LongstepSpectrum *spectrum, PetscReal *tau, PetscReal *radius)
{
  PetscReal scale, slope = 0;
  LongstepSpectrum unit;
  PetscInt growing;

  PetscFunctionBegin;
  PetscCall(normalize(spectrum, &unit, &scale, &growing));
  PetscReal low = 0, high = euler_limit(&unit);
  *tau = *radius = NAN;
  if (!growing && high > 0 && isfinite(high)) {
    for (int k = 0; k < 60; k++) {
      *radius = sqrt(fmax(1 + excess(&unit, (low + high) / 2, &slope), 0));
      *(slope > 0 ? &high : &low) = (low + high) / 2;
    }
    *tau = low / scale;
  }
  PetscCall(LongstepSpectrumDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest factor; NaN if any is. */
static PetscErrorCode amplify(const LongstepSpectrum *unit, TS ts, PetscReal step, PetscReal *largest)
{
  PetscReal *factors;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(unit->count, &factors));
  PetscCall(LongstepStabilityFunction(ts, -step, unit->count, unit->real, unit->imaginary, factors));
  *largest = 0;
  for (PetscInt i = 0; i < unit->count && !isnan(*largest); i++)
    if (!(factors[i] <= *largest)) *largest = factors[i];
  PetscCall(PetscFree(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Doubles the step until it is unstable, and then bisects. Rounding in a stiff step grows with its length. */
PetscErrorCode LongstepSpectrumGetStableStep(const LongstepSpectrum *spectrum, TS ts, PetscReal *step)
{
  PetscReal radius, stable = 0, unstable = INFINITY, factor = 0;
  LongstepSpectrum unit;
  PetscInt growing;

  PetscFunctionBegin;
  PetscCall(normalize(spectrum, &unit, &radius, &growing));
  while (stable < LONGEST && unstable > SHORTEST && unstable - stable > 1e-7 * stable && !isnan(factor)) {
    const PetscReal trial = isfinite(unstable) ? (stable + unstable) / 2 : fmax(2 * stable, SHORTEST);
    PetscCall(amplify(&unit, ts, trial, &factor));
    *(factor <= 1 + 1e-10 + ROUNDING * trial ? &stable : &unstable) = trial;
  }
  *step = isnan(factor + radius) ? NAN : isfinite(unstable) ? stable / radius : INFINITY;
  PetscCall(LongstepSpectrumDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
