ping_sctp_sources = files('mode.c', 'ping_sctp.c', 'sctp_advice.c', 'transport.c')
