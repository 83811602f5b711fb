subdir('html')
subdir('sctp')
ping_sources = files(
    'channel.c',
    'channel_open.c',
    'command_line.c',
    'csv.c',
    'flows.c',
    'html.c',
    'main.c',
    'modes.c',
    'option_rules.c',
    'option_table.c',
    'options.c',
    'own_host.c',
    'ping.c',
    'ping_loop.c',
    'ping_results.c',
    'route.c',
    'text.c',
    'timeline.c',
    'twamp.c',
    'twamp_session.c',
)
executable('stamp-ping', ping_sources, ping_html_sources, ping_sctp_sources,
           dependencies: [sender_dep, twamp_dep, sctp_dep, page_dep], install: true)
