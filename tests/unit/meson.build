support_dep = declare_dependency(
    link_with: static_library('test-support', files('support/capture.c', 'support/hex.c'),
                              dependencies: [criterion, wire_dep]),
    include_directories: '.',
    dependencies: [criterion, wire_dep])

# Each folder adds a row: name: [sources, dependencies].
unit_suites = {}
subdir('base')
subdir('wire')
subdir('crypto')
subdir('clock')
subdir('sender')
subdir('twamp')
subdir('sctp')
subdir('reflect')
subdir('history')
subdir('monitor')
subdir('names')
subdir('ping')
if dpdk.found()
    # The benchmarks and the fuzzer use the rig too, so it does not depend on Criterion.
    rig_dep = declare_dependency(
        sources: files('support/rig.c'),
        include_directories: '.',
        dependencies: [control_dep, cc.find_library('rte_net_ring')])

    subdir('shell')
    subdir('dataplane')
    subdir('nic')
    subdir('truth')
    subdir('appliance')
    subdir('self_test')
endif

# The longest suite starts first, so that the others run beside it.
foreach name, suite : unit_suites
    test(name, executable('test-' + name, suite[0], dependencies: [support_dep, suite[1]]),
         env: {'STAMP_SOURCE': meson.project_source_root()}, timeout: 600,
         priority: name == 'dataplane' ? 1 : 0)
endforeach
