unit_suites += {'shell': [files('commands.c', 'limits.c', 'senders.c'), [control_dep]]}
