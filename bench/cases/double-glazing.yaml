# A vortex carries heat from a wall that warms up. n is the number of cells along each axis.
parameters: {nu: 1/200, rate: 10, n: 256}
grid:
  x: {from: -1, to: 1, cells: n, stretch: walls}
  y: {from: -1, to: 1, cells: n, stretch: walls}
discretization: supg
mass: galerkin
fields:
  u:
    diffusion: nu
    velocity: [2*y*(1-x^2), -2*x*(1-y^2)]
    boundary:
      default: {value: 0}
      x_max: {value: (1-y^4)*(1-exp(-rate*t))}
time: {end: 20, tolerance: 1e-6}
output: {times: [1, 2, 5, 10, 20]}
