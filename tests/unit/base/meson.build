unit_suites += {'base': [files('shares.c', 'table.c', 'text.c'), []]}
