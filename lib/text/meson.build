text_sources = files(
    'cause.c',
    'log.c',
    'quantity.c',
    'textfile.c',
)
text_needs = [declare_dependency(include_directories: lib_root)]
text_dep = declare_dependency(
    link_with: static_library('stamp-text', text_sources, dependencies: text_needs),
    dependencies: text_needs)
