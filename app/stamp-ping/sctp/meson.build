ping_sctp_sources = files('ping_sctp.c', 'transport.c')
