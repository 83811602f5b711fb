control_sources += files(
    'capture.c',
    'clients.c',
    'exposition.c',
    'metrics.c',
    'metrics_page.c',
    'metrics_senders.c',
    'pcapng.c',
    'privileges.c',
    'save.c',
    'supervisor.c',
    'top.c',
)
