fuzz_targets += {'sctp': [files('fuzz_sctp.c'), [sctp_dep]]}
