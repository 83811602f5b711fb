unit_suites += {'sender': [files(
    'network.c',
    'path.c',
    'test_c_flag.c',
    'test_capacity_paths.c',
    'test_captures.c',
    'test_diagnosis.c',
    'test_histogram.c',
    'test_options.c',
    'test_packets.c',
    'test_schedule.c',
    'test_statistics.c',
    'test_summary.c',
), [sender_dep]]}
