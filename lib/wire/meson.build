wire_sources = files(
    'addr.c',
    'frame_parse.c',
    'frame_write.c',
    'marks.c',
    'param.c',
    'timestamp.c',
    'too_big.c',
    'tos.c',
    'vlan.c',
)
wire_needs = [base_dep]
wire_dep = declare_dependency(
    link_with: static_library('stamp-wire', wire_sources, dependencies: wire_needs),
    dependencies: wire_needs)
