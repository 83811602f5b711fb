dataplane_sources += files('portable.c')

variants = []
variant_args = []
if get_option('intrinsics') and host_machine.cpu_family() == 'x86_64'
    common = ['-mavx2', '-mbmi', '-mbmi2', '-mmovbe',
              '-mtune=generic',  # DPDK's -march tunes for a CPU that splits wide loads
              '-fno-tree-slp-vectorize']  # pairing scalars into vectors costs more than it saves
    # GCC would build each vector constant in a general register, which is slower than loading it.
    common += cc.get_supported_arguments('-mtune-ctrl=^inter_unit_moves_to_vec')
    avx2 = common + ['-DLANES=8']
    avx512 = common + ['-DLANES=16', '-mavx512f', '-mavx512bw', '-mavx512vl', '-mavx512dq',
                       '-mavx512cd', '-mavx512vbmi']
    foreach name, flags : {'avx2': avx2, 'avx512': avx512}
        variants += static_library('stamp-' + name, name + '.c', c_args: flags,
                                   dependencies: dataplane_needs)
    endforeach
    dataplane_sources += files('wide/shape.c')
    variant_args += '-DHAVE_X86_VARIANTS'
endif
