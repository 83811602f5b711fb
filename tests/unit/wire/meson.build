unit_suites += {'wire': [files('wire.c'), []]}
