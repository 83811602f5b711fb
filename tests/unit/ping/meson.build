ping_front = meson.project_source_root() / 'app/stamp-ping'
unit_suites += {'ping': [
    files('test_limits.c', 'test_spool.c', ping_front / 'limit_check.c', ping_front / 'sink.c',
          ping_front / 'spool.c'),
    [threads,
     declare_dependency(include_directories: include_directories('../../../app/stamp-ping'))]]}
