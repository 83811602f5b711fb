ping_sources = files(
    'channel.c',
    'channel_open.c',
    'chart.c',
    'csv.c',
    'main.c',
    'modes.c',
    'option_table.c',
    'options.c',
    'report.c',
    'run.c',
    'run_results.c',
    'summary.c',
    'text.c',
    'timeline.c',
)
executable('stamp-ping', ping_sources, dependencies: sender_dep, install: true)
