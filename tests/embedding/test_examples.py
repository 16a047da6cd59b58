"""The examples reach the error of their grids, which is of the second order."""

import os
import sys

import pytest
from programs import BUILD, LOAD, PREFIX, ROOT, launch

MODULES = [path.parent for path in PREFIX.glob("lib/**/petsc4py")]


def error(output):
    return float(output.split()[-1])


def test_the_c_example():
    program = BUILD / "tests/embedding/heat"
    coarse, fine = error(launch(1, program, "-da_grid_x", 99)), error(launch(3, program))
    assert fine < 3e-5
    assert coarse / fine == pytest.approx(4, rel=0.05)


@pytest.mark.skipif(not MODULES, reason=f"The PETSc in {PREFIX} has no petsc4py")
def test_the_petsc4py_example():
    line = [sys.executable, ROOT / "examples/embedding/front.py", *LOAD, "-ts_type", "exprb"]
    env = {**os.environ, "PYTHONPATH": str(MODULES[0])}
    coarse, fine = launch(1, *line, "-nodes", 124, env=env), launch(2, *line, env=env)
    assert fine.startswith("exprb")
    assert error(fine) < 1e-3
    assert error(coarse) / error(fine) == pytest.approx(4, rel=0.05)
