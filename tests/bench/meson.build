executable('bench-worker', 'worker.c', include_directories: '../unit', dependencies: [rig_dep, libm])
