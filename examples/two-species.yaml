# A reversible reaction, y1 <-> y2 (Botchev's 2018 lectures, 3.17). Without a grid, the fields are plain ODEs.
parameters:
  k1: 1
  k2: 10
  a: 1/(k1+k2)
  b: (0.1*k1 - 0.9*k2)/(k1+k2)
fields:
  y1: {reaction: k2*y2 - k1*y1, initial: 0.1, exact: a*k2 + b*exp(-(k1+k2)*t)}
  y2: {reaction: k1*y1 - k2*y2, initial: 0.9, exact: a*k1 - b*exp(-(k1+k2)*t)}
time: {end: 1}
output: {file: two-species.h5, every: 0.02}
