unit_suites += {'shell': [files('commands.c', 'limits.c'), [control_dep]]}
