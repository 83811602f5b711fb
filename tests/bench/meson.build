executable('bench-worker', 'worker.c', include_directories: '../unit', dependencies: rig_dep)
executable('bench-load', 'load.c', dependencies: rig_dep)

ipsec_mb = cc.find_library('IPSec_MB', has_headers: 'intel-ipsec-mb.h', required: false)
if ipsec_mb.found() and variants.length() > 0
    executable('bench-hmac', 'hmac.c', c_args: avx512, dependencies: [dataplane_dep, jansson, ipsec_mb])
endif
