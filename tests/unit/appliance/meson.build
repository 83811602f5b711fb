unit_suites += {'appliance': [files('test_exposition.c'), [control_dep]]}

# For tests/e2e/test_soak.py.
shared_module('faults', 'faults.c', dependencies: dpdk, name_prefix: '')
