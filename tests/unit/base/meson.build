unit_suites += {'base': [files('text.c'), []]}
