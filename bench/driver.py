"""Runs the C driver on a case, and keeps the reference solutions that it needs."""

import hashlib
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

ROOT = Path(__file__).resolve().parent.parent


class BenchmarkError(Exception):
    """A run failed, or did not measure what it was meant to."""


@dataclass(frozen=True)
class Result:
    """One solve. Each error is in the 2-norm, over the largest norm at the output times so far."""

    method: str
    description: str
    ranks: int
    unknowns: int
    solve_seconds: float
    steps: int
    matvecs: int
    linear_solves: int
    factorizations: int
    restarts: int
    times: list[float]
    errors: list[float]
    reference_norm: float
    reference_centre: float


@dataclass(frozen=True)
class Problem:
    """A case file with the overrides that define the problem, and the accuracy of its reference."""

    case: Path
    overrides: tuple[str, ...]
    accuracy: float


@dataclass(frozen=True)
class Driver:
    build: Path

    def solve(self, problem: Problem, arguments: Sequence[str], ranks: int = 1) -> Result:
        """The arguments choose the method: overrides first, then PETSc options."""
        output = self._call(problem, [*arguments, "-reference", str(self._reference(problem))], ranks)
        line = next(line for line in output.splitlines() if line.startswith('{"method"'))
        return Result(**json.loads(line))

    def _reference(self, problem: Problem) -> Path:
        """Gives a stored reference that is accurate enough, or else computes one."""
        key = hashlib.sha256(repr((problem.case.read_text(), problem.overrides)).encode()).hexdigest()[:12]
        folder = self.build / "bench" / "references" / f"{problem.case.stem}-{key}"
        for path in folder.glob("*.bin"):
            if float(path.stem) <= problem.accuracy:
                return path
        print(f"Computing a reference to {problem.accuracy:g}, once, in {folder}", file=sys.stderr)
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / f"{problem.accuracy:g}.partial"
        self._call(problem, ["-make_reference", str(problem.accuracy), "-reference", str(partial)], 1)
        return partial.replace(partial.with_suffix(".bin"))

    def _call(self, problem: Problem, arguments: Sequence[str], ranks: int) -> str:
        program = self.build / "bench" / "driver"
        if not program.exists():
            raise BenchmarkError(f"{program} is missing; run scripts/build")
        command = [str(ROOT / "scripts" / "mpiexec"), "-n", str(ranks), str(program), str(problem.case)]
        command += [*problem.overrides, *arguments]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            raise BenchmarkError(f"exit status {done.returncode} from {' '.join(command)}")
        return done.stdout
