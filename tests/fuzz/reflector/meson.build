fuzz_targets += {
    'frame': [files('frame.c'), [rig_dep]],
    'command': [files('command.c'), [control_dep]],
}
