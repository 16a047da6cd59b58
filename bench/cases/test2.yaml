# Test 2 of Botchev (2020). build/bench/export_test2 writes the files; the suite names their folder by overrides.
system:
  A: A.petsc
  B: B.petsc
  inputs: [1 - exp(-t/300) + exp(-t/100)]
  initial: initial.petsc
time: {end: 1000, tolerance: 1e-6}
