rig_dep = declare_dependency(
    sources: files('rig.c'),
    include_directories: '.',
    dependencies: [control_dep, cc.find_library('rte_net_ring')])

unit_suites += {'dataplane': [
    files('amplification.c', 'buffers.c', 'equivalence.c', 'groups.c', 'mix.c', 'mixed.c',
          'plans.c', 'scheduling.c', 'structures.c', 'traffic.c', 'twins.c'),
    [rig_dep]]}
