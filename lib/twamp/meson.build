# Test packets alone: all that a worker needs.
twamp_test_sources = files('modes.c', 'param.c', 'test_packet.c')
twamp_test_needs = [wire_dep, crypto_dep]
twamp_test_dep = declare_dependency(
    link_with: static_library('stamp-twamp-test', twamp_test_sources,
                              dependencies: twamp_test_needs),
    dependencies: twamp_test_needs)

# TWAMP-Control: both state machines, and the blocking client.
twamp_sources = files(
    'answer.c',
    'call.c',
    'client.c',
    'commands.c',
    'controller.c',
    'counters.c',
    'passphrase.c',
    'request.c',
    'reservation.c',
    'responder.c',
    'service.c',
    'stream.c',
    'terms.c',
)
twamp_needs = [twamp_test_dep, clock_dep]
twamp_dep = declare_dependency(
    link_with: static_library('stamp-twamp', twamp_sources, dependencies: twamp_needs),
    dependencies: twamp_needs)

# The server and the dialer on an event loop.
# Without libevent, twamp_server_dep.found() is false.
twamp_server_sources = files(
    'connection.c',
    'deriver.c',
    'dial.c',
    'dialer.c',
    'listing.c',
    'server.c',
)
twamp_libevent = dependency('libevent_core', required: false, include_type: 'system')
twamp_server_needs = [twamp_dep, twamp_libevent, jansson, threads]
twamp_server_dep = twamp_libevent
if twamp_libevent.found()
    twamp_server_dep = declare_dependency(
        link_with: static_library('stamp-twamp-server', twamp_server_sources,
                                  dependencies: twamp_server_needs),
        dependencies: twamp_server_needs)
endif
