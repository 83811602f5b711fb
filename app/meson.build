subdir('stamp-ping')
if dpdk.found()
    subdir('dpdk-stamp')
    subdir('dpdk-stamp-cli')
    subdir('reference')
endif
subdir('package')
