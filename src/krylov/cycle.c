#include "krylov/cycle.h"

/* Of targets closer together than this ratio of their times, only the first is surveyed. */
static const PetscReal TARGET_SPACING = 1.1;
/* A visit walks a slightly different mesh from the survey. */
static const PetscReal VISIT_SLACK = 1.05;
static const PetscReal RELAXATION_SAFETY = 2, LOOSEST_SOLVE = 1e-3;
enum { STEPS_BETWEEN_INTERRUPTS = 16 };
static const PetscReal LARGEST_NORM = 1e295;

static MPI_Comm cycle_comm(const Cycle *cycle)
{
  return PetscObjectComm((PetscObject)cycle->arnoldi.basis.layout);
}

static PetscBool is_full(const Arnoldi *arnoldi)
{
  return arnoldi->expanded >= arnoldi->limit || arnoldi_width(arnoldi) == 0 ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode cycle_destroy(Cycle *cycle)
{
  PetscFunctionBegin;
  PetscCall(arnoldi_destroy(&cycle->arnoldi));
  PetscCall(projection_destroy(&cycle->projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void rewind_cursor(Cycle *cycle)
{
  cycle->cursor = (Reading){.time = cycle->goal.start, .largest_norm = cycle->goal.largest_norm};
  if (cycle->arnoldi.expanded > 0 && cycle->projection.usable) projection_rewind(&cycle->projection);
}

PetscErrorCode cycle_start(Cycle *cycle, Space *space, const Forcing *forcing, Goal goal, Vec y,
                           PetscInt max_basis, PetscInt depth)
{
  PetscFunctionBegin;
  cycle->goal = goal;
  cycle->inner_tolerance = space->inner_tolerance;
  cycle->relaxed = PETSC_FALSE;
  cycle->projection.growth = goal.growth;
  cycle->projection.keeps_sign = goal.expokit;
  PetscCall(arnoldi_start(&cycle->arnoldi, space, forcing, goal.start, y, max_basis, depth));
  if (goal.sleepless) cycle->arnoldi.active = arnoldi_width(&cycle->arnoldi);
  rewind_cursor(cycle);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal relative(PetscReal error, PetscReal norm)
{
  const PetscReal ratio = error == 0 ? 0 : error / norm;
  return isnan(ratio) ? INFINITY : ratio;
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

  /* A lower bound on ||y||. A basis that is not orthogonal shows it only roughly, so it is used only where a
     source may have lifted the solution from nothing. */
  const PetscReal trust = !arnoldi->window ? 1 : arnoldi->has_offset ? 0.5 : 0;
  const PetscReal norm = trust * size - error - (arnoldi->has_offset ? cycle->goal.start_norm : 0);
  if (error <= 0.1 * size) cursor->largest_norm = fmax(cursor->largest_norm, norm);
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

/* What a survey has found so far. The matrices are sums of r r^T over residuals r, and steer the basis. */
typedef struct {
  Verdict verdict;
  Dense misses;   /* on the approach to the targets that are missed */
  Dense approach; /* to the next target, from `approach_start` on */
  PetscReal approach_start;
  Dense frontier;           /* at the points after the reach that come nearest to suiting a restart */
  PetscReal nearest_excess; /* the least among those */
} Findings;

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

/* Walks the mesh to t, and notes each point if there are findings. */
static void walk(Cycle *cycle, PetscReal t, Findings *findings)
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

  rewind_cursor(cycle);
  *verdict = (Verdict){.reach = cycle->cursor, .excess = cycle->projection.usable ? 0 : INFINITY};
  findings->nearest_excess = INFINITY;
  for (PetscReal t = goal->start; t < goal->end && isfinite(verdict->excess);) {
    t = next_target(goal, t);
    findings->approach_start = goal->start + (t - goal->start) / 4;
    dense_zero(findings->approach);
    walk(cycle, t, findings);
    const PetscReal excess = relative(cycle->cursor.error, allowance_at(goal, t));
    if (t == goal->wanted && cycle->cursor.error <= goal->target_allowance) verdict->serves = PETSC_TRUE;
    verdict->excess = fmax(verdict->excess, excess);
    if (excess > 1) dense_add(1, findings->approach, findings->misses);
  }
  if (verdict->excess <= 1) verdict->reach = cycle->cursor;
}

/* Refines the mesh near the start until it resolves the reach, which matters only for a restart. */
static void survey_finely(Cycle *cycle, Findings *findings)
{
  const Goal *goal = &cycle->goal;
  const PetscReal shift = cycle->projection.shift;
  const PetscReal floor =
      16 * PETSC_MACHINE_EPSILON * fmax(fabs(goal->start), 1e-20 * (goal->end - goal->start));
  const PetscBool full = is_full(&cycle->arnoldi);

  cycle->density = !shift ? 32 : full ? 16 : arnoldi_width(&cycle->arnoldi) > 1 ? 8 : 2;
  cycle->finest = fmax(shift ? shift / 8 : projection_time_scale(&cycle->projection) / 4, floor);
  survey(cycle, findings);
  while (!shift && full && findings->verdict.excess > 1 && cycle->finest > floor &&
         findings->verdict.reach.time - goal->start < 16 * cycle->finest) {
    cycle->finest = fmax(cycle->finest / 16, floor);
    survey(cycle, findings);
  }
}

/* With no vectors yet the answer is the start value, which will do if the source hardly moves it. */
static Verdict survey_empty(const Cycle *cycle)
{
  const Goal *goal = &cycle->goal;
  const Arnoldi *arnoldi = &cycle->arnoldi;
  const PetscReal drift =
      waveform_magnitude(&arnoldi->p, INFINITY) * (goal->end - goal->start + arnoldi->space->shift);
  const PetscReal lost = drift + arnoldi->initial;
  const Reading end = {
      goal->end,
      relative(lost > 0 ? lost * exp(goal->growth * (goal->end - goal->start)) : lost, goal->largest_norm), 0,
      goal->largest_norm};

  if (end.error > allowance_at(goal, goal->end)) return (Verdict){cycle->cursor, INFINITY, PETSC_FALSE};
  return (Verdict){end, 0, goal->wanted <= goal->end ? PETSC_TRUE : PETSC_FALSE};
}

static PetscErrorCode judge(Cycle *cycle)
{
  Arnoldi *arnoldi = &cycle->arnoldi;
  Findings findings = {0};

  PetscFunctionBegin;
  PetscCall(ledger_begin(cycle->arnoldi.space->ledger, LONGSTEP_PHASE_PROJECT));
  PetscCall(dense_create(arnoldi_width(arnoldi), arnoldi_width(arnoldi), &findings.misses));
  PetscCall(dense_clone(findings.misses, &findings.frontier));
  PetscCall(dense_clone(findings.misses, &findings.approach));
  if (arnoldi->expanded > 0) {
    PetscCall(projection_build(&cycle->projection, arnoldi));
    survey_finely(cycle, &findings);
  }
  cycle->verdict = arnoldi->expanded > 0 ? findings.verdict : survey_empty(cycle);
  PetscCallMPI(MPI_Bcast(&cycle->verdict, sizeof cycle->verdict, MPI_BYTE, 0, cycle_comm(cycle)));
  PetscCall(ledger_end(cycle->arnoldi.space->ledger, LONGSTEP_PHASE_PROJECT));
  if (cycle->verdict.excess > 1 && arnoldi->expanded > 0 && !is_full(arnoldi) && !cycle->goal.sleepless)
    PetscCall(arnoldi_steer(arnoldi, arnoldi->space->shift && !cycle->goal.hopeless ? findings.misses
                                                                                    : findings.frontier));
  PetscCall(PetscInfo(NULL,
                      "%" PetscInt_FMT " vectors, %" PetscInt_FMT " of %" PetscInt_FMT
                      " directions, shift %g: excess %g, from %g to %g\n",
                      arnoldi->expanded, arnoldi->active, arnoldi_width(arnoldi), arnoldi->space->shift,
                      cycle->verdict.excess, cycle->goal.start, cycle->verdict.reach.time));
  PetscCall(dense_destroy(&findings.misses));
  PetscCall(dense_destroy(&findings.frontier));
  PetscCall(dense_destroy(&findings.approach));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps to take before the next verdict. Without a trend, the interval balances the cost of verdicts
   against that of steps taken in vain. `gain` is the recent fall of log(excess) per step. */
static PetscInt steps_to_next_verdict(const Cycle *cycle, PetscReal gain)
{
  const Arnoldi *arnoldi = &cycle->arnoldi;
  const Space *space = arnoldi->space;
  const PetscReal m = (PetscReal)arnoldi->expanded, longest = fmax(2, m / (arnoldi->window ? 2 : 6));
  const PetscReal orthogonalized = arnoldi->window ? (PetscReal)arnoldi->window : m;
  const PetscReal step_cost =
      space_step_cost(space, space->kind, space->shift) + orthogonalized * space->profile.rows;
  const PetscReal verdict_cost = 5e5 + 100 * m * m + (space->shift ? 12 : 1) * m * m * m;
  const PetscReal balanced = fmin(sqrt(2 * m * verdict_cost * space->profile.ranks / step_cost), longest / 2);
  const PetscReal predicted = log(cycle->verdict.excess) / gain;

  if (cycle->goal.expokit) return arnoldi->limit;
  if (cycle->goal.hopeless && (arnoldi->window || arnoldi_width(arnoldi) == 1)) return arnoldi->limit;
  if (m == 0) return arnoldi->window ? 4 : arnoldi->active;
  if (arnoldi->window && !(gain > 0)) return (PetscInt)longest;
  if (!(gain > 0 && isfinite(gain))) return (PetscInt)ceil(balanced);
  return (PetscInt)ceil(fmax(fmin(0.85 * predicted, balanced), fmin(0.5 * predicted, longest)));
}

/* A new vector enters the answer with about the weight of the present error, so an iterative solve for it may
   be looser by as much (van den Eshof and Hochbruck, 2006). */
static PetscErrorCode relax_solves(Cycle *cycle)
{
  Space *space = cycle->arnoldi.space;
  const PetscReal weight = RELAXATION_SAFETY * cycle->verdict.excess * cycle->goal.target_allowance;
  PetscBool direct = PETSC_TRUE;

  PetscFunctionBegin;
  if (space->shift) PetscCall(shifted_is_direct(&space->solver, &direct));
  space->inner_tolerance = cycle->inner_tolerance;
  if (direct || !(weight < 1)) PetscFunctionReturn(PETSC_SUCCESS);
  space->inner_tolerance = fmax(fmin(cycle->inner_tolerance / weight, LOOSEST_SOLVE), cycle->inner_tolerance);
  cycle->relaxed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode cycle_grow(Cycle *cycle)
{
  Arnoldi *arnoldi = &cycle->arnoldi;
  Ledger *ledger = arnoldi->space->ledger;
  PetscReal gain = 0;

  PetscFunctionBegin;
  PetscCall(judge(cycle));
  while (cycle->verdict.excess > 1 && !is_full(arnoldi)) {
    const PetscInt planned = PetscMax(steps_to_next_verdict(cycle, gain), 1), first = arnoldi->expanded;
    const PetscReal before = cycle->verdict.excess;
    PetscCall(relax_solves(cycle));
    do {
      PetscCall(arnoldi_step(arnoldi));
      if (ledger_failed(ledger)) PetscFunctionReturn(PETSC_SUCCESS);
      if (ledger->interrupt.ask && arnoldi->expanded % STEPS_BETWEEN_INTERRUPTS == 0) {
        PetscCall(ledger->interrupt.ask(ledger->interrupt.context, &ledger->interrupted));
        if (ledger->interrupted) arnoldi->limit = arnoldi->expanded;
      }
    } while (arnoldi->expanded - first < planned && !arnoldi->collapsed && !is_full(arnoldi));
    PetscCall(judge(cycle));
    gain = log(before / cycle->verdict.excess) / (PetscReal)(arnoldi->expanded - first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode cycle_visit(Cycle *cycle, PetscReal t, PetscBool *accurate)
{
  PetscFunctionBegin;
  PetscCall(ledger_begin(cycle->arnoldi.space->ledger, LONGSTEP_PHASE_PROJECT));
  if (cycle->arnoldi.expanded == 0) {
    cycle->cursor = cycle->verdict.reach;
  } else if (cycle->projection.usable) {
    if (t < cycle->cursor.time || !isfinite(cycle->cursor.error)) rewind_cursor(cycle);
    walk(cycle, t, NULL);
  } else {
    cycle->cursor.error = INFINITY;
  }
  PetscCallMPI(MPI_Bcast(&cycle->cursor, sizeof cycle->cursor, MPI_BYTE, 0, cycle_comm(cycle)));
  *accurate = cycle->cursor.error <= VISIT_SLACK * cycle->goal.target_allowance ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(ledger_end(cycle->arnoldi.space->ledger, LONGSTEP_PHASE_PROJECT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode cycle_solution(const Cycle *cycle, Vec start, Vec y)
{
  const Arnoldi *arnoldi = &cycle->arnoldi;

  PetscFunctionBegin;
  if (arnoldi->expanded == 0)
    PetscCall(arnoldi->has_offset ? VecCopy(start, y) : VecSet(y, 0));
  else
    PetscCall(basis_combine(&arnoldi->basis, cycle->projection.u, arnoldi->has_offset ? start : NULL, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
