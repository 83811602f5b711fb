base_sources = files(
    'cause.c',
    'json.c',
    'log.c',
    'output.c',
    'param.c',
    'percent.c',
    'quantity.c',
    'screen.c',
    'shares.c',
    'sheet.c',
    'table.c',
    'text.c',
    'textfile.c',
    'time_text.c',
    'units.c',
    'words.c',
)
base_needs = [declare_dependency(include_directories: lib_root), jansson, threads]
base_dep = declare_dependency(
    link_with: static_library('stamp-base', base_sources, dependencies: base_needs),
    dependencies: base_needs)
