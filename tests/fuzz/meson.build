# Each folder adds a row: name: [sources, dependencies]. A target may have NAME.dict beside it.
fuzz_targets = {}
subdir('base')
subdir('sender')
subdir('twamp')
subdir('sctp')
if dpdk.found() and criterion.found()
    subdir('reflector')
endif

foreach name, target : fuzz_targets
    executable('fuzz-' + name, target[0], dependencies: target[1],
               include_directories: tests_root, link_args: '-fsanitize=fuzzer')
endforeach
