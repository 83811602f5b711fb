executable('bench-worker', 'worker.c', dependencies: rig_dep)
executable('bench-load', 'load.c', dependencies: rig_dep)
shared_module('live-replay', 'live_replay.c', dependencies: [clock_dep, wire_dep, dpdk, compat])
shared_module('far-end', 'far_end.c', dependencies: [clock_dep, wire_dep, dpdk, compat])

ipsec_mb = cc.find_library('IPSec_MB', has_headers: 'intel-ipsec-mb.h', required: false)
if ipsec_mb.found() and 'avx512' in variant_flags
    executable('bench-hmac', 'hmac.c', c_args: variant_flags['avx512'],
               dependencies: [dataplane_dep, jansson, ipsec_mb])
endif
