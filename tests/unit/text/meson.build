unit_suites += {'text': [files('text.c'), []]}
