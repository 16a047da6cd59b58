heat = executable('heat', '../../examples/embedding/heat.c', dependencies: longstep_dep)
foreach name : ['tutorials', 'examples']
  test('embedding-' + name, python, args: ['-m', 'pytest', '-q', '-rs', files('test_@0@.py'.format(name))],
       env: test_env + {'LONGSTEP_BUILD': meson.project_build_root()}, depends: [liblongstep, heat],
       timeout: 300, suite: 'embedding')
endforeach
