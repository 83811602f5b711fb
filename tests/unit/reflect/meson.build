unit_suites += {'reflect': [files('rules.c'), [reflect_dep]]}
