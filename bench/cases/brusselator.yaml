# The Brusselator in a shear flow that is periodic along x.
parameters: {a: 1, b: 3.4, d: 0.02, n: 256}
grid:
  x: {from: 0, to: 1, cells: n, periodic: true}
  y: {from: 0, to: 1, cells: n}
discretization: central
fields:
  u:
    diffusion: d
    velocity: [sin(pi*y), 0]
    reaction: a + u^2*v - (b+1)*u
    initial: 0.5 + y
    boundary: {default: {flux: 0}}
  v:
    diffusion: d
    velocity: [sin(pi*y), 0]
    reaction: b*u - u^2*v
    initial: 3 + 2*sin(2*pi*x)
    boundary: {default: {flux: 0}}
time: {end: 10, tolerance: 1e-5}
output: {every: 1}
