clock_sources = files(
    'error_bound.c',
    'fit.c',
    'floor.c',
    'port_clock.c',
    'step.c',
    'system.c',
    'timebase.c',
)
clock_needs = [wire_dep, libm]
clock_dep = declare_dependency(
    link_with: static_library('stamp-clock', clock_sources, dependencies: clock_needs),
    dependencies: clock_needs)
