control_sources += files(
    'devices.c',
    'filters.c',
    'link.c',
    'mtu.c',
    'ports.c',
    'profile_file.c',
    'reset.c',
    'show.c',
    'vlans.c',
    'workers.c',
)
control_needs += declare_dependency(compile_args: [
    '-DSHIPPED_PROFILES="@0@"'.format(get_option('prefix') / shipped_profiles),
    '-DLOCAL_PROFILES="@0@"'.format(get_option('prefix') / local_profiles),
])
