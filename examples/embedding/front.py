"""A travelling front of Fisher's equation, u_t = u_xx + 6 u (1 - u), in petsc4py.

The exact solution is (1 + exp(x - 5 t))^-2. Nothing here knows of Longstep, and there is no Jacobian:

    mpiexec -n 2 python3 front.py -dll_append liblongstep.so -ts_type exprb
"""

import sys

import numpy as np
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402 (PETSc reads its options as it is imported)

LEFT, RIGHT, END = -10.0, 15.0, 1.0

grid = PETSc.DMDA().create([PETSc.Options().getInt("nodes", 249)], stencil_width=1, boundary_type=["ghosted"])
(size,) = grid.getSizes()
((first, last),) = grid.getRanges()
spacing = (RIGHT - LEFT) / (size + 1)
x = LEFT + spacing * np.arange(first, last + 2)  # with a ghost node at each end
ghosted = grid.createLocalVec()


def front(t: float) -> np.ndarray:
    return np.asarray((1 + np.exp(x - 5 * t)) ** -2)


def rate(ts: PETSc.TS, t: float, solution: PETSc.Vec, f: PETSc.Vec) -> None:
    ghosted.setArray(front(t))  # the ghost nodes on the boundary keep these values
    grid.globalToLocal(solution, ghosted)
    u = ghosted.getArray(readonly=True)
    f.setArray(np.diff(u, 2) / spacing**2 + 6 * u[1:-1] * (1 - u[1:-1]))


solution = grid.createGlobalVec()
solution.setArray(front(0)[1:-1])

ts = PETSc.TS().create()
ts.setDM(grid)
ts.setRHSFunction(rate, solution.duplicate())
ts.setMaxTime(END)
ts.setTimeStep(1e-3)
ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
ts.setTolerances(rtol=1e-7, atol=1e-7)
ts.setFromOptions()
ts.solve(solution)

solution.setArray(solution.getArray() - front(ts.getSolveTime())[1:-1])
error = solution.norm(PETSc.NormType.INFINITY)
PETSc.Sys.Print(f"{ts.getType()} took {ts.getStepNumber()} steps, and the error is {error:.3e}")
