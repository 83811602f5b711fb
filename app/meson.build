subdir('stamp-ping')
subdir('stamp-report')
if dpdk.found()
    subdir('dpdk-stamp')
    subdir('dpdk-stamp-cli')
    subdir('dpdk-stamp-self-test')
    subdir('reference')
endif
subdir('package')
