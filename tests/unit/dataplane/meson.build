unit_suites += {'dataplane': [
    files('amplification.c', 'buffers.c', 'customers.c', 'drops.c', 'equivalence.c',
          'fairness.c',
          'groups.c', 'mix.c', 'mixed.c',
          'plans.c', 'routers.c', 'scheduling.c', 'scopes.c', 'senders.c', 'start.c',
          'structures.c', 'traffic.c',
          'twins.c'),
    [rig_dep]]}
