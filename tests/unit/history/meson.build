unit_suites += {'history': [files('fixture.c', 'test_ageing.c', 'test_faults.c', 'test_files.c',
                                  'test_records.c', 'test_words.c'), [history_dep]]}
