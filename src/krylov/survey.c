#include "krylov/survey.h"

/* Of targets closer together than this ratio of their times, only the first is surveyed. */
static const PetscReal TARGET_SPACING = 1.1;
/* ||V u|| is taken to be at least this share of ||u||, in a basis that is not orthogonal. */
static const PetscReal BELIEF = 0.5;
static const PetscReal LARGEST_NORM = 1e295;

void survey_rewind(Cycle *cycle)
{
  cycle->cursor = (Reading){.time = cycle->goal.start, .largest_norm = cycle->goal.largest_norm};
  if (cycle->arnoldi.expanded > 0 && cycle->projection.usable) projection_rewind(&cycle->projection);
}

static PetscReal relative(PetscReal error, PetscReal norm)
{
  const PetscReal ratio = error == 0 ? 0 : error / norm;
  return isnan(ratio) ? INFINITY : ratio;
}

/* A lower bound on ||y|| at the cursor. A basis that is not orthogonal shows it only roughly, so it is used
   only where a source may have lifted the solution from nothing, and check_belief() has the last word. What
   is always safe is that the first few vectors are orthogonal. */
static PetscReal least_norm(const Cycle *cycle, PetscReal size, PetscReal error)
{
  const Arnoldi *arnoldi = &cycle->arnoldi;
  const Dense u = cycle->projection.u;
  const PetscReal doubt = error + (arnoldi->has_offset ? cycle->goal.start_norm : 0);
  const PetscInt head = PetscMin(arnoldi->window + 1, u.rows);

  if (!arnoldi->window) return size - doubt;
  if (!arnoldi->has_offset) return 0;
  if (!cycle->deceived) return fmin(BELIEF * size - doubt, cycle->believed);
  return dense_norm_frobenius(dense_block(u, 0, 0, head, 1)) -
         dense_norm_1(dense_block(u, head, 0, u.rows - head, 1)) - doubt;
}

/* Moves to a time since the start, in one step of the mesh. */
static void move_cursor(Cycle *cycle, PetscReal elapsed)
{
  const Arnoldi *arnoldi = &cycle->arnoldi;
  Projection *projection = &cycle->projection;
  Reading *cursor = &cycle->cursor;
  const PetscReal step = elapsed - projection->time;

  projection_move(projection, elapsed);
  const PetscReal size = dense_norm_frobenius(projection->u);
  PetscReal error = size < LARGEST_NORM ? projection->error : INFINITY;

  const PetscReal norm = least_norm(cycle, size, error);
  if (error <= 0.1 * size && norm > cursor->largest_norm) {
    cursor->largest_norm = norm;
    cursor->peak_time = cycle->goal.start + elapsed;
  }
  if (arnoldi->window) error += 4 * PETSC_MACHINE_EPSILON * fmax(size - 4 * cursor->largest_norm, 0);

  cursor->time = cycle->goal.start + elapsed;
  cursor->error = relative(error, cursor->largest_norm);
  if (arnoldi->whole.rows) cursor->rounding = relative(projection->rounding, cursor->largest_norm);
  cursor->rounding += projection->rounding_rate * step * fmin(relative(size, cursor->largest_norm), 2);
}

static PetscReal restart_allowance(const Goal *goal, PetscReal t)
{
  return goal->restart_allowance + goal->restart_rate * (t - goal->start);
}

static PetscReal allowance_at(const Goal *goal, PetscReal t)
{
  return t < goal->end || !goal->restarts_at_end ? goal->target_allowance : restart_allowance(goal, t);
}

static void add_residual(const Cycle *cycle, PetscReal weight, Dense squares)
{
  const Dense residual = cycle->projection.residual;
  const PetscReal size = dense_norm_frobenius(residual);

  if (!isnormal(size)) return;
  dense_scale(residual, 1 / size);
  dense_multiply(weight, residual, PLAIN, residual, TRANSPOSED, 1, squares);
}

static void note_point(const Cycle *cycle, Findings *findings)
{
  const PetscReal excess = relative(cycle->cursor.error, restart_allowance(&cycle->goal, cycle->cursor.time));

  if (cycle->cursor.time >= findings->approach_start)
    add_residual(cycle, PetscSqr(fmin(cycle->cursor.error, 1)), findings->approach);
  if (findings->verdict.excess > 1) return;
  if (excess <= 1) {
    findings->verdict.reach = cycle->cursor;
    findings->nearest_excess = INFINITY;
    dense_zero(findings->frontier);
  } else if (excess < 100 * findings->nearest_excess) {
    if (excess < findings->nearest_excess / 100) dense_zero(findings->frontier);
    findings->nearest_excess = fmin(findings->nearest_excess, excess);
    add_residual(cycle, 1, findings->frontier);
  }
}

void survey_walk(Cycle *cycle, PetscReal t, Findings *findings)
{
  const Projection *projection = &cycle->projection;
  const PetscReal start = cycle->goal.start, elapsed = t - start;

  while (projection->time < elapsed) {
    /* Through the absolute time, so that the cursor is exactly where its reading says. */
    const PetscReal next =
        projection_next_time(projection, cycle->density, cycle->finest, (PetscBool)!projection->shift);
    const PetscReal rounded = (start + next) - start;
    move_cursor(cycle, fmin(rounded > projection->time ? rounded : next, elapsed));
    if (projection->time == elapsed) cycle->cursor.time = t;
    if (findings) note_point(cycle, findings);
    /* The integral of the residual never falls; but a solution that starts from nothing has yet to rise. */
    if (!projection->shift && cycle->cursor.error > 1e3 && cycle->cursor.largest_norm > 0) {
      cycle->cursor.error = INFINITY;
      return;
    }
  }
}

static PetscReal next_target(const Goal *goal, PetscReal t)
{
  const PetscReal listed =
      times_after(goal->targets, fmax(goal->start + TARGET_SPACING * (t - goal->start), t));
  return fmin(fmin(listed, goal->end), goal->wanted > t ? goal->wanted : INFINITY);
}

/* Judges the targets in turn. */
static void survey(Cycle *cycle, Findings *findings)
{
  const Goal *goal = &cycle->goal;
  Verdict *verdict = &findings->verdict;

  survey_rewind(cycle);
  *verdict = (Verdict){.reach = cycle->cursor, .excess = cycle->projection.usable ? 0 : INFINITY};
  findings->nearest_excess = INFINITY;
  for (PetscReal t = goal->start; t < goal->end && isfinite(verdict->excess);) {
    t = next_target(goal, t);
    findings->approach_start = goal->start + (t - goal->start) / 4;
    dense_zero(findings->approach);
    survey_walk(cycle, t, findings);
    const PetscReal excess = relative(cycle->cursor.error, allowance_at(goal, t));
    if (t == goal->wanted && cycle->cursor.error <= goal->target_allowance) {
      verdict->serves = PETSC_TRUE;
      verdict->furthest = cycle->cursor;
    }
    verdict->excess = fmax(verdict->excess, excess);
    if (excess > 1) dense_add(1, findings->approach, findings->misses);
  }
  if (verdict->excess <= 1) verdict->reach = cycle->cursor;
  if (!verdict->serves || verdict->reach.time > goal->wanted) verdict->furthest = verdict->reach;
}

/* Refines the mesh near the start until it resolves the reach, which matters only for a restart. */
void survey_finely(Cycle *cycle, Findings *findings)
{
  const Goal *goal = &cycle->goal;
  const PetscReal shift = cycle->projection.shift;
  const PetscReal floor =
      16 * PETSC_MACHINE_EPSILON * fmax(fabs(goal->start), 1e-20 * (goal->end - goal->start));
  const PetscBool full = arnoldi_is_full(&cycle->arnoldi);

  cycle->density = !shift ? 32 : full ? 16 : arnoldi_width(&cycle->arnoldi) > 1 ? 8 : 2;
  cycle->finest = fmax(shift ? shift / 8 : projection_time_scale(&cycle->projection) / 4, floor);
  survey(cycle, findings);
  while (!shift && full && findings->verdict.excess > 1 && cycle->finest > floor &&
         findings->verdict.reach.time - goal->start < 16 * cycle->finest) {
    cycle->finest = fmax(cycle->finest / 16, floor);
    survey(cycle, findings);
  }
}

Verdict survey_empty(const Cycle *cycle)
{
  const Goal *goal = &cycle->goal;
  const Arnoldi *arnoldi = &cycle->arnoldi;
  const PetscReal drift =
      waveform_magnitude(&arnoldi->p, INFINITY) * (goal->end - goal->start + arnoldi->space->shift);
  const PetscReal lost = drift + arnoldi->initial;
  const Reading end = {
      goal->end,
      relative(lost > 0 ? lost * exp(goal->growth * (goal->end - goal->start)) : lost, goal->largest_norm), 0,
      goal->largest_norm, 0};

  if (end.error > allowance_at(goal, goal->end)) return (Verdict){.reach = cycle->cursor, .excess = INFINITY};
  return (Verdict){.reach = end, .serves = goal->wanted <= goal->end ? PETSC_TRUE : PETSC_FALSE};
}
