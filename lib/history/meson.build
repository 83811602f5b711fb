history_sources = files(
    'ageing.c',
    'file.c',
    'queued.c',
    'reader.c',
    'row.c',
    'schema.c',
    'sql.c',
    'store.c',
    'words.c',
    'writer.c',
)
history_needs = [wire_dep, dependency('sqlite3', version: '>= 3.35', include_type: 'system')]
history_dep = declare_dependency(
    link_with: static_library('stamp-history', history_sources, dependencies: history_needs),
    dependencies: history_needs)
