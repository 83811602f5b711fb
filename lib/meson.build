lib_root = include_directories('.')

# Each library may use only those above it.
subdir('base')
subdir('page')
subdir('wire')
subdir('crypto')
subdir('clock')
subdir('sender')
subdir('twamp')
subdir('sctp')
subdir('reflect')
subdir('history')
subdir('monitor')
if dpdk.found()
    subdir('shell')
    subdir('dataplane')
    subdir('control')
endif
