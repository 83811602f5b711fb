unit_suites += {'wire': [files('too_big.c', 'wire.c'), []]}
