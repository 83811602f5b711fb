sctp_link = files('link.c')
unit_suites += {'sctp': [
    [sctp_link, files('script.c', 'test_ecn.c', 'test_flood.c', 'test_handshake.c', 'test_probe.c',
                      'test_responder.c', 'test_transfer.c', 'test_tshark.c')],
    [sctp_dep]]}

sctp_front = meson.project_source_root() / 'app/stamp-ping/sctp'
unit_suites += {'sctp-ping': [
    files('test_ping.c', sctp_front / 'ping_sctp.c', sctp_front / 'transport.c'),
    [sctp_dep, threads,
     declare_dependency(include_directories: include_directories('../../../app/stamp-ping'))]]}

usrsctp = dependency('usrsctp', required: false, include_type: 'system')
if usrsctp.found()
    unit_suites += {'sctp-usrsctp': [[sctp_link, files('test_usrsctp.c')], [sctp_dep, usrsctp]]}
else
    message('libusrsctp-dev is not installed: skipping the SCTP interoperation tests')
endif
