unit_suites += {'reflect': [files('replays.c', 'rules.c'), [reflect_dep, dependency('threads')]]}
