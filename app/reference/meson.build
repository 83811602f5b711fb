# For scripts/format; it is not installed.
executable('reference', 'limit_tables.c', 'main.c', 'option_tables.c', dependencies: control_dep)
