heat = executable('heat', '../../examples/embedding/heat.c', dependencies: longstep_dep)
needed = [liblongstep, heat]
foreach program : check_programs
  needed += program[0] == 'controls' ? [program[1]] : []
endforeach
foreach name : ['tutorials', 'examples', 'leaks']
  test('embedding-' + name, python, args: ['-m', 'pytest', '-q', '-rs', files('test_@0@.py'.format(name))],
       env: test_env + {'LONGSTEP_BUILD': meson.project_build_root(), session_key: sessions / 'embedding-' + name},
       depends: needed, priority: 1, timeout: 300, suite: 'embedding')
endforeach
