# Double glazing: air circles in a square cavity, and the right-hand wall is heated from t = 0.
# Thin boundary layers make the problem stiff. Try grid.x.cells=256 grid.y.cells=256 on the command line.
parameters:
  nu: 1/200     # diffusivity
  rate: 10      # how fast the wall reaches its temperature
grid:
  x: {from: -1, to: 1, cells: 128, stretch: walls}   # cells shrink toward both ends
  y: {from: -1, to: 1, cells: 128, stretch: walls}
discretization: supg
mass: galerkin
fields:
  temperature:
    diffusion: nu
    velocity: [2*y*(1-x^2), -2*x*(1-y^2)]            # one clockwise vortex
    initial: 0
    boundary:
      default: {value: 0}
      x_max: {value: (1-y^4)*(1-exp(-rate*t))}
time:
  end: 20
  tolerance: 1e-6
output:
  file: double-glazing.h5
  times: [2, 5]
