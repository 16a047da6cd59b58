# bench_problems_dep comes from tests/model, which shares these problems.
foreach name : ['driver', 'paper']
  executable(name, name + '.c', dependencies: bench_problems_dep)
endforeach
