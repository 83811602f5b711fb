unit_suites += {'monitor': [files(
    '../sender/path.c',
    'site.c',
    'test_batches.c',
    'test_intervals.c',
    'test_judge.c',
    'test_loss.c',
    'test_outages.c',
    'test_random_paths.c',
    'test_sender.c',
    'test_streaks.c',
    'twins.c',
    'wild_path.c',
), [monitor_dep]]}
