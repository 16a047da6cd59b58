#!/usr/bin/env python3
"""Benchmarks on the double-glazing problem, on one rank. See bench/README.md."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Sequence

from driver import ROOT, BenchmarkError, Driver, Problem, Result

# The 2-norm and the centre node at t = 20 by cells per axis, from a separate SciPy model.
KNOWN_VALUES = {64: (15.7245258015, 0.02120597459), 256: (65.8036685773, 0.02129170181)}

# The fastest of PETSc's own methods found for an error of 1e-6 at t = 20 on 256 x 256 cells.
TUNED_PETSC = (
    "-ts_type rosw -ts_adapt_type none -ts_dt 0.0625 "
    "-ksp_type preonly -pc_type lu -pc_factor_mat_ordering_type nd"
).split()
TUNED_SOLVES = 4 * 320  # stages x steps

HEADER = f"{'':16} {'seconds':>8} {'solves':>7} {'LUs':>4} {'error at end':>13} {'largest error':>14}"


def measure(args: argparse.Namespace, label: str, accuracy: float, method: Sequence[str]) -> Result:
    """Prints and returns the fastest of the repeats."""
    problem = Problem(ROOT / "bench/cases/double-glazing.yaml", (f"parameters.n={args.cells}",), accuracy)
    repeats = [Driver(args.build).solve(problem, method) for _ in range(args.repeat)]
    best = min(repeats, key=lambda result: result.solve_seconds)
    if args.cells in KNOWN_VALUES:
        norm, centre = KNOWN_VALUES[args.cells]
        if not max(abs(best.reference_norm - norm), abs(best.reference_centre - centre)) <= accuracy * norm:
            raise BenchmarkError(
                f"the reference has the norm {best.reference_norm} and the centre value "
                f"{best.reference_centre}, not {norm} and {centre}"
            )
    print(
        f"{label:16} {best.solve_seconds:8.3f} {best.linear_solves:7} {best.factorizations:4} "
        f"{best.errors[-1]:13.2e} {max(best.errors):14.2e}",
        flush=True,
    )
    return best


def compare(args: argparse.Namespace) -> list[Result]:
    ours = measure(args, "ebk", 1e-8, args.options)
    theirs = measure(args, "rosw, tuned", 1e-8, TUNED_PETSC)
    if (theirs.factorizations, theirs.linear_solves) != (1, TUNED_SOLVES):
        raise BenchmarkError(f"rosw should take one factorisation and {TUNED_SOLVES} solves")
    if not max(ours.errors) <= 1e-6:
        raise BenchmarkError("ebk missed the tolerance 1e-6")
    print(f"\nebk: {ours.description}")
    print(f"time of rosw / time of ebk: {theirs.solve_seconds / ours.solve_seconds:.2f}")
    return [ours, theirs]


def sweep(args: argparse.Namespace) -> list[Result]:
    tolerances = [f"1e-{digits}" for digits in range(3, 10)]
    results = [
        measure(args, f"tolerance {t}", 1e-11, [f"time.tolerance={t}", *args.options]) for t in tolerances
    ]
    missed = [t for t, result in zip(tolerances, results) if not max(result.errors) <= float(t)]
    if missed:
        raise BenchmarkError(f"the error is above the tolerance at {', '.join(missed)}")
    return results


def main() -> int:
    modes = {"compare": compare, "sweep": sweep}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", nargs="?", choices=modes, default="compare")
    parser.add_argument("--cells", type=int, default=256, help="along each axis (256)")
    parser.add_argument("--repeat", type=int, default=1, help="keep the fastest of this many runs (1)")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the build folder")
    parser.add_argument("--json", type=Path, help="also write the results to this file")
    parser.add_argument("--options", type=str.split, default=[], help="PETSc options for ebk, in quotes")
    args = parser.parse_args()
    if args.repeat < 1 or args.cells < 2 or args.cells % 2:
        parser.error("--repeat must be positive, and --cells positive and even")
    print(f"Double glazing, {args.cells} x {args.cells} cells, one rank\n{HEADER}", flush=True)
    try:
        results = modes[args.mode](args)
    except BenchmarkError as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    if args.json:
        args.json.write_text(json.dumps([asdict(result) for result in results], indent=2) + "\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
