ping_sctp_sources = files('mode.c', 'ping_sctp.c', 'transport.c')
