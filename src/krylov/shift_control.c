#include "krylov/shift_control.h"

/* Convergence changes little within this ratio of the best shift, so a factorisation is kept. */
static const PetscReal KEPT_WITHIN = 6;
static const PetscReal TRIAL_FACTOR = 4;

void shift_control_start(ShiftControl *control, PetscReal fixed, PetscReal present)
{
  *control = (ShiftControl){.shift = fixed > 0 ? fixed : present,
                            .ceiling = fixed > 0 ? fixed : INFINITY,
                            .revised = fixed > 0 ? PETSC_TRUE : PETSC_FALSE,
                            .factor = TRIAL_FACTOR,
                            .patience = 2};
}

/* A tenth to a thirtieth of the time suits one time (van den Eshof and Hochbruck, SIAM J. Sci. Comput. 27,
   2006); the geometric mean serves a range. An iterative solve is cheaper with a smaller shift. */
void shift_control_aim(ShiftControl *control, PetscReal first, PetscReal length, PetscBool iterative)
{
  const PetscReal best = sqrt(fmax(first / length, 1e-6)) * length / (iterative ? 40 : 20);

  if (!control->revised && (control->shift < best / KEPT_WITHIN || control->shift > best * KEPT_WITHIN))
    control->shift = best;
}

void shift_control_report(ShiftControl *control, PetscReal step, PetscReal length)
{
  control->revised = PETSC_TRUE;
  if (control->fallback > 0) {
    if (step < 1.1 * control->step_to_beat) {
      control->shift = control->fallback;
      control->factor = 1 / control->factor;
      control->patience += control->patience / 2;
    } else {
      control->patience = PetscMax(control->patience / 2, 2);
    }
    control->fallback = 0;
  } else if (step == 0) {
    control->shift /= TRIAL_FACTOR;
    control->waited = 0;
  } else if (++control->waited >= control->patience && length > 4 * step) {
    if (step < control->shift) control->factor = 1 / TRIAL_FACTOR;
    control->waited = 0;
    if (isfinite(control->ceiling) && (control->factor < 1 || control->shift >= control->ceiling)) {
      control->factor = TRIAL_FACTOR;
      return;
    }
    control->fallback = control->shift;
    control->step_to_beat = step;
    control->shift *= control->factor;
  }
}
