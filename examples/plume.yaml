# A puff with a sharp edge spreads in a rising vortex, in three dimensions.
grid:
  x: {from: 0, to: 1, cells: 97}
  y: {from: 0, to: 1, cells: 97}
  z: {from: 0, to: 1, cells: 97}
discretization: central
fields:
  c:
    diffusion: 0.01
    velocity: [0.5-y, x-0.5, 0.2]
    initial: (x-0.3)^2 + (y-0.5)^2 + (z-0.3)^2 < 0.04   # 1 inside the ball, and 0 outside
    boundary:
      default: {value: 0}
time:
  end: 1
  tolerance: 1e-7
output:
  file: plume.h5
