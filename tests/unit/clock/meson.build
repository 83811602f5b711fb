simulated_host = files('host.c')
unit_suites += {'clock': [simulated_host + files('test_port_clock.c', 'test_system.c',
                                                 'test_timekeeper.c'),
                          [clock_dep]]}
