import json
import os
import re
import subprocess
from pathlib import Path

import h5py
import pytest

ROOT = Path(__file__).resolve().parents[2]
LONGSTEP = os.environ.get("LONGSTEP", str(ROOT / "build/longstep"))
os.environ["OMPI_MCA_odls_base_sigkill_timeout"] = "0"  # or each failed run takes two seconds to end
os.environ.update(OMPI_MCA_pml="ob1", OMPI_MCA_ess_singleton_isolated="1")  # for a quick start

LEAK = re.compile(r"^\[ *\d+\] *\d+ bytes ", re.MULTILINE)  # as -malloc_dump lists one

HEAT = """\
grid:
  x: {from: 0, to: 1, cells: 16}
fields:
  u:
    diffusion: 0.1
    initial: sin(pi*x)
    source: x*cos(t)
    exact: exp(-0.1*pi^2*t)*sin(pi*x) + x*sin(t)
    boundary: {default: {value: x*sin(t)}}
time: {end: 1}
output: {file: out.h5, every: 0.25}
"""


class Command:
    """Runs the command in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder
        self.write("heat.yaml", HEAT)

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def line(self, *words, ranks=1):
        return [str(ROOT / "scripts/mpiexec"), "-n", str(ranks), LONGSTEP, *map(str, words)]

    def __call__(self, *words, ranks=0, status=0):
        """With ranks=0 the command runs without a launcher."""
        line = self.line(*words, ranks=ranks) if ranks else [LONGSTEP, *map(str, words)]
        done = subprocess.run(line, cwd=self.folder, capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stdout + done.stderr
        assert "PETSC ERROR" not in done.stderr
        assert status not in (0, 85) or not LEAK.search(done.stdout), done.stdout
        return done

    def summary(self, verb, case, *words, **settings):
        self(verb, case, "output.summary=summary.json", *words, **settings)
        return json.loads((self.folder / "summary.json").read_text())

    def solve(self, case, *words, **settings):
        return self.summary("run", case, "output.file=out.h5", *words, **settings)

    def refusal(self, *words, ranks=0):
        """The one message about bad input."""
        lines = [
            line
            for line in self(*words, ranks=ranks, status=2).stderr.splitlines()
            if line.startswith("longstep:")
        ]
        assert len(lines) == 1
        return lines[0]

    def read(self, dataset, name="out.h5"):
        with h5py.File(self.folder / name) as file:
            return file[dataset][:]


@pytest.fixture
def longstep(tmp_path):
    return Command(tmp_path)
