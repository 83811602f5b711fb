dataplane_sources = files(
    'bare_ip.c',
    'counters.c',
    'dataplane.c',
    'drop_sampler.c',
    'fast_path.c',
    'fragments.c',
    'host_path.c',
    'memory.c',
    'nic/buffers.c',
    'nic/flow.c',
    'nic/timed.c',
    'nic/timestamps.c',
    'nic/timestamps_setup.c',
    'outbox_send.c',
    'placement.c',
    'plain_path.c',
    'plan_table.c',
    'port.c',
    'port_setup.c',
    'queue.c',
    'routed.c',
    'scheduler.c',
    'sctp/service.c',
    'sender/probes.c',
    'sender/replies.c',
    'sender/roster.c',
    'sender/run.c',
    'sender/service.c',
    'services.c',
    'session_room.c',
    'session_table.c',
    'wheel.c',
    'worker_loop.c',
)
compat = declare_dependency(compile_args: ['-include', meson.current_source_dir() / 'compat.h'])
dataplane_needs = [reflect_dep, monitor_dep, twamp_dep, sctp_dep, clock_dep, dpdk, compat, dependency('numa')]

subdir('fast')

dataplane_dep = declare_dependency(
    link_with: static_library('stamp-dataplane', dataplane_sources, c_args: variant_args,
                              link_whole: variants, dependencies: dataplane_needs),
    dependencies: dataplane_needs)
