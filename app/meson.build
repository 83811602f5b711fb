subdir('stamp-ping')
if dpdk.found()
    subdir('dpdk-stamp')
    subdir('dpdk-stamp-cli')
endif
subdir('package')
