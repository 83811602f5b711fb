# These do no I/O, and have unit tests.
self_test_logic = declare_dependency(sources: files('corrections.c', 'search.c'),
                                     include_directories: '..', dependencies: shell_dep)
self_test_sources = files(
    'instance.c',
    'inventory.c',
    'link.c',
    'main.c',
    'options.c',
    'rate.c',
    'text.c',
    'timing.c',
)
executable('dpdk-stamp-self-test', self_test_sources, dependencies: [self_test_logic, sender_dep],
           install: true)
