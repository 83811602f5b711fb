# For scripts/format; it is not installed.
executable('reference', 'main.c', dependencies: control_dep)
