shell_sources = files(
    'client.c',
    'command.c',
    'help.c',
    'live.c',
    'prompt.c',
    'render.c',
)
shell_needs = [wire_dep, jansson, dependency('libedit', include_type: 'system')]
shell_dep = declare_dependency(
    link_with: static_library('stamp-shell', shell_sources, dependencies: shell_needs),
    dependencies: shell_needs)
