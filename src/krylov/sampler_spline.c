/* The fit of Botchev's 2020 comparison: a given number of Chebyshev points, joined by a cubic spline. */
#include "krylov/sampler.h"

PetscErrorCode sampler_fit_spline(Sampler *sampler, PetscReal start, PetscReal end, Waveform *fit)
{
  const PetscInt count = sampler->settings.samples, rows = sampler->terms.rows;
  Dense values = {0};

  PetscFunctionBegin;
  PetscCall(waveform_create(rows, 4, count - 1, fit));
  PetscCall(dense_create(rows, count, &values));
  sampler->crowded = PETSC_FALSE;
  for (PetscInt k = 0; k < count; k++) {
    fit->edges[k] = k + 1 < count ? start + (end - start) * waveform_node(k, count) : end;
    PetscCall(sampler_take(sampler, fit->edges[k], dense_column(values, k)));
  }
  PetscCall(waveform_fit_spline(fit, values));
  PetscCall(dense_broadcast(PetscObjectComm((PetscObject)sampler->layout), fit->coefficients));

  /* The error of a spline peaks between its knots. */
  const Dense sampled = dense_column(values, 0), fitted = dense_column(values, 1);
  for (PetscInt k = 0; k < fit->pieces; k++) {
    const PetscReal length = fit->edges[k + 1] - fit->edges[k], middle = fit->edges[k] + length / 2;
    PetscCall(sampler_take(sampler, middle, sampled));
    waveform_evaluate(fit, k, middle, fitted);
    dense_add(-1, fitted, sampled);
    sampler->misfit += length * dense_norm_frobenius(sampled);
  }
  if (sampler->crowded)
    ledger_fail(sampler->ledger,
                "the source has more than %" PetscInt_FMT
                " directions on [%g, %g]; raise its rank or shorten its window",
                sampler->range.capacity, start, end);
  PetscCall(dense_destroy(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
