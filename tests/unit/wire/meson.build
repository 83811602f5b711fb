unit_suites += {'wire': [files('spelling.c', 'too_big.c', 'wire.c'), []]}
