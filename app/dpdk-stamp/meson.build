executable('dpdk-stamp', files('eal.c', 'eal_log.c', 'ethdev_stats.c', 'main.c', 'options.c',
                               'ready.c'),
           dependencies: [control_dep, threads, dependency('dl')], install: true)
