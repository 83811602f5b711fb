dataplane_sources = files(
    'counters.c',
    'dataplane.c',
    'fast/portable.c',
    'fast_path.c',
    'host_path.c',
    'memory.c',
    'outbox.c',
    'placement.c',
    'plain_path.c',
    'port.c',
    'scheduler.c',
    'session_table.c',
    'wheel.c',
    'worker.c',
)
compat = declare_dependency(compile_args: ['-include', meson.current_source_dir() / 'compat.h'])
dataplane_needs = [reflect_dep, clock_dep, dpdk, compat, dependency('numa')]

variants = []
variant_args = []
if get_option('intrinsics') and host_machine.cpu_family() == 'x86_64'
    avx2 = ['-mavx2', '-mbmi', '-mbmi2', '-mmovbe']
    avx512 = ['-mavx512f', '-mavx512bw', '-mavx512vl', '-mavx512dq', '-mavx512cd', '-mavx512vbmi']
    foreach name, flags : {'avx2': avx2, 'avx512': avx2 + avx512}
        variants += static_library('stamp-' + name, 'fast' / name + '.c', c_args: flags,
                                   dependencies: dataplane_needs)
    endforeach
    variant_args += '-DHAVE_X86_VARIANTS'
endif

dataplane_dep = declare_dependency(
    link_with: static_library('stamp-dataplane', dataplane_sources, c_args: variant_args,
                              link_whole: variants, dependencies: dataplane_needs),
    dependencies: dataplane_needs)
