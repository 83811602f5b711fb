unit_suites += {'dataplane': [
    files('amplification.c', 'buffers.c', 'equivalence.c', 'groups.c', 'mix.c', 'mixed.c',
          'plans.c', 'routers.c', 'scheduling.c', 'start.c', 'structures.c', 'traffic.c',
          'twins.c'),
    [rig_dep]]}
