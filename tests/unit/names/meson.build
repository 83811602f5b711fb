# The resolver is compiled here, without the rest of lib/control, so that it needs no DPDK.
names_libevent = dependency('libevent', required: false, include_type: 'system')
if names_libevent.found()
    names_tests = files(
        '../../../lib/control/sender/names.c',
        '../../../lib/control/sender/names_dns.c',
        '../../../lib/control/sender/names_files.c',
        'test_names.c',
    )
    unit_suites += {'names': [names_tests, [names_libevent, threads]]}
endif
