# bench_problems_dep comes from tests/model, which shares these problems.
executable('driver', 'driver.c', dependencies: bench_problems_dep)
executable('paper', 'paper.c', 'paper_botchev.c', 'paper_novikov.c', dependencies: bench_problems_dep)
