monitor_sources = files(
    'delays.c',
    'episode.c',
    'judge.c',
    'monitor.c',
    'outage.c',
    'totals.c',
)
monitor_needs = [sender_dep, history_dep]
monitor_dep = declare_dependency(
    link_with: static_library('stamp-monitor', monitor_sources, dependencies: monitor_needs),
    dependencies: monitor_needs)
