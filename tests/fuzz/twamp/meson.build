# A real key derivation would take a thousand times as long as the rest of a run.
fuzz_targets += {
    'twamp-control': [files('../../unit/twamp/rig.c', 'control.c'),
                      [twamp_dep, declare_dependency(compile_args: '-DRIG_QUICK_KEYS')]],
}
