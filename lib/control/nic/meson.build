control_sources += files(
    'devices.c',
    'filters.c',
    'follower.c',
    'link.c',
    'profile_file.c',
)
control_needs += declare_dependency(compile_args: [
    '-DSHIPPED_PROFILES="@0@"'.format(get_option('prefix') / shipped_profiles),
    '-DLOCAL_PROFILES="@0@"'.format(get_option('prefix') / local_profiles),
])
