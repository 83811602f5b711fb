sctp_sources = files(
    'assoc.c',
    'client.c',
    'congestion.c',
    'cookie.c',
    'counters.c',
    'diagnosis.c',
    'ecn.c',
    'init.c',
    'owner.c',
    'packet.c',
    'probe.c',
    'receiver.c',
    'report.c',
    'responder.c',
    'responder_json.c',
    'result.c',
    'sender.c',
    'table.c',
)
# ISA-L computes CRC32c with the instructions that the processor has.
sctp_needs = [crypto_dep, jansson, dependency('libisal', include_type: 'system')]
sctp_dep = declare_dependency(
    link_with: static_library('stamp-sctp', sctp_sources, dependencies: sctp_needs),
    dependencies: sctp_needs)
