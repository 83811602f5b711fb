unit_suites += {'self-test': [files('test_corrections.c', 'test_search.c'), [self_test_logic]]}
