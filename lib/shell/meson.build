shell_sources = files(
    'abbreviation.c',
    'client.c',
    'command.c',
    'complete.c',
    'editor.c',
    'habits.c',
    'help.c',
    'live.c',
    'prompt.c',
    'refusal.c',
    'render.c',
    'steps.c',
)
shell_needs = [wire_dep, jansson, dependency('libedit', include_type: 'system')]
shell_dep = declare_dependency(
    link_with: static_library('stamp-shell', shell_sources, dependencies: shell_needs),
    dependencies: shell_needs)
