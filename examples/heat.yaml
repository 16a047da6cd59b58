# A rod cools through its right end, and is insulated at its left. The exact solution is one mode.
parameters:
  k: 0.860333589019380   # the root of k tan(k) = 1
grid:
  x: {from: 0, to: 1, cells: 200}
discretization: central
fields:
  u:
    diffusion: 1
    initial: cos(k*x)
    exact: exp(-k^2*t) * cos(k*x)
    boundary:
      x_min: {flux: 0}
      x_max: {flux: 0, transfer: 1}   # du/dn + u = 0
time: {end: 2}
output: {file: heat.h5, every: 0.25}
