crypto_sources = files(
    'hmac.c',
    'secret.c',
)
crypto_needs = [wire_dep, libcrypto]
crypto_dep = declare_dependency(
    link_with: static_library('stamp-crypto', crypto_sources, dependencies: crypto_needs),
    dependencies: crypto_needs)
