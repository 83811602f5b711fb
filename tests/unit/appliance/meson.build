unit_suites += {'appliance': [files('test_exposition.c', 'test_tasks.c'), [control_dep]]}

# For the end-to-end tests.
shared_module('faults', 'faults.c', dependencies: dpdk, name_prefix: '')
