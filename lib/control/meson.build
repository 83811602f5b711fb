control_sources = files(
    'commands/globals.c',
    'commands/keys.c',
    'commands/listeners.c',
    'commands/path.c',
    'commands/peers.c',
    'commands/ports.c',
    'commands/program.c',
    'commands/settings.c',
    'commit.c',
    'config.c',
    'control.c',
    'features.c',
    'host/af_packet.c',
    'host/groups.c',
    'host/host.c',
    'host/iface.c',
    'host/netlink.c',
    'host/next_hops.c',
    'host/tap_device.c',
    'host/tap_frames.c',
    'host/taps.c',
    'load.c',
    'server.c',
    'show/ports.c',
    'show/sessions.c',
    'show/stats.c',
    'telemetry.c',
    'timekeeping.c',
)
control_needs = [dataplane_dep, shell_dep, dependency('libevent'), dependency('libmnl')]
subdir('nic')
subdir('appliance')
control_dep = declare_dependency(
    link_with: static_library('stamp-control', control_sources, dependencies: control_needs),
    dependencies: control_needs)
