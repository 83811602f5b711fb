unit_suites += {'shell': [
    files('commands.c', 'doors.c', 'limits.c', 'round_trip.c', 'senders.c', 'tables.c',
          'typing.c'),
    [control_dep]]}
