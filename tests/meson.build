criterion = dependency('criterion', required: get_option('tests'), include_type: 'system')
tests_root = include_directories('.')

if criterion.found()
    subdir('unit')
    if dpdk.found()
        subdir('bench')
    endif
endif
if get_option('fuzz')
    subdir('fuzz')
endif
