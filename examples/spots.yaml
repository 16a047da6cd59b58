# Schnakenberg's reaction: the slowly diffusing u breaks a nearly uniform state into Turing spots.
parameters: {a: 0.1305, b: 0.7695, rate: 100}
grid:
  x: {from: 0, to: 1, cells: 96, periodic: true}
  y: {from: 0, to: 1, cells: 96, periodic: true}
discretization: central
fields:
  u:
    diffusion: 0.05
    reaction: rate*(a - u + u^2*v)
    initial: a + b + 1e-3*exp(-100*((x-1/3)^2 + (y-1/2)^2))
  v:
    diffusion: 1
    reaction: rate*(b - u^2*v)
    initial: b/(a+b)^2
time: {end: 2, tolerance: 1e-5}
output: {file: spots.h5, times: [0.5, 1]}
