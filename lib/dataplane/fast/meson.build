variant_flags = {'portable': ['-DLANES=4']}
variant_args = []
if get_option('intrinsics') and host_machine.cpu_family() == 'x86_64'
    common = ['-mavx2', '-mbmi', '-mbmi2', '-mmovbe',
              '-mtune=generic']  # DPDK's -march tunes for a CPU that splits wide loads
    variant_flags += {
        'avx2': common + ['-DLANES=8'],
        'avx512': common + ['-DLANES=16', '-mavx512f', '-mavx512bw', '-mavx512vl', '-mavx512dq'],
    }
    variant_args += '-DHAVE_X86_VARIANTS'
endif

variants = []
foreach name, flags : variant_flags
    variants += static_library(
        'stamp-' + name, 'pipeline.c', dependencies: dataplane_needs,
        # Pairing scalars into vectors costs more than it saves.
        c_args: flags + ['-DVARIANT=' + name, '-fno-tree-slp-vectorize'],
        override_options: get_option('optimization') == '2' ? ['optimization=3'] : [])
endforeach
