project('dpdk-stamp', 'c',
        version: '0.1.0',
        license: 'BSD-3-Clause',
        meson_version: '>= 0.62',
        default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', '-DSTAMP_VERSION="@0@"'.format(meson.project_version()),
                      '-Wshadow', '-Wvla', '-Wmissing-prototypes', '-Wstrict-prototypes',
                      '-fno-strict-aliasing', language: 'c')
if get_option('fuzz')
    add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

libm = cc.find_library('m')
threads = dependency('threads')
libcrypto = dependency('libcrypto', include_type: 'system')
jansson = dependency('jansson', include_type: 'system')

dpdk = dependency('libdpdk', version: '>= 22.11', required: get_option('dpdk'),
                  include_type: 'system')

subdir('drivers-cfg')
subdir('lib')
subdir('app')
subdir('tests')
