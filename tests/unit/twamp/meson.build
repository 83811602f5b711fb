twamp_tests = files(
    'rig.c',
    'test_captures.c',
    'test_packets.c',
    'test_sessions.c',
    'test_setup.c',
    'test_text.c',
)
unit_suites += {'twamp': [twamp_tests, twamp_dep]}
if twamp_server_dep.found()
    unit_suites += {'twamp-sockets': [files('rig.c', 'test_sockets.c'), twamp_server_dep]}
    unit_suites += {'twamp-dialer': [files('rig.c', 'test_dialer.c'), twamp_server_dep]}
endif
