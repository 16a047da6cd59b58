# Double glazing in a cube: stiff, and too large for a direct solver.
parameters: {nu: 1/200, rate: 10, n: 64}
grid:
  x: {from: -1, to: 1, cells: n, stretch: walls}
  y: {from: -1, to: 1, cells: n, stretch: walls}
  z: {from: -1, to: 1, cells: n, stretch: walls}
discretization: supg
mass: galerkin
fields:
  u:
    diffusion: nu
    velocity: [2*y*(1-x^2)*(1-z^2), -2*x*(1-y^2)*(1-z^2), 0]
    boundary:
      default: {value: 0}
      x_max: {value: (1-y^4)*(1-z^4)*(1-exp(-rate*t))}
time: {end: 5, tolerance: 1e-6}
