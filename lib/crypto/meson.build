crypto_sources = files(
    'aes.c',
    'hmac.c',
    'primitives.c',
    'secret.c',
)
crypto_args = []
if get_option('intrinsics') and host_machine.cpu_family() == 'x86_64'
    crypto_sources += files('aes_x86.c')
    crypto_args += '-DCRYPTO_AES_X86'
endif
crypto_needs = [wire_dep, libcrypto]
crypto_dep = declare_dependency(
    link_with: static_library('stamp-crypto', crypto_sources, c_args: crypto_args,
                              dependencies: crypto_needs),
    dependencies: crypto_needs)
