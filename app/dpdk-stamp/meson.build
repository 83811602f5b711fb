executable('dpdk-stamp', files('eal.c', 'eal_log.c', 'main.c', 'options.c'),
           dependencies: [control_dep, threads], install: true)
