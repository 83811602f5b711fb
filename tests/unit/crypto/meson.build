unit_suites += {'crypto': [files('crypto.c'), [crypto_dep]]}
