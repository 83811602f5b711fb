unit_suites += {'shell': [
    files('commands.c', 'doors.c', 'limits.c', 'round_trip.c', 'senders.c'), [control_dep]]}
