unit_suites += {'truth': [files('network.c', 'scenario.c', 'test_truth.c'), [rig_dep]]}
