ping_sctp_sources = files('html.c', 'mode.c', 'ping_sctp.c', 'sctp_advice.c', 'transport.c')
