libbpf = dependency('libbpf', version: '>= 0.8', required: false, include_type: 'system')
bpf_compiler = find_program('clang', required: false, native: true)

# A --vdev can be AF_XDP even in a build without the program.
control_sources += files('missed.c')

if libbpf.found() and bpf_compiler.found()
    # The kernel's headers need asm/, which Debian keeps in a folder for each architecture.
    triplet = run_command(cc.cmd_array(), '-print-multiarch', check: false).stdout().strip()
    steer_object = custom_target(
        input: 'steer.bpf.c', output: 'steer.bpf.o', depend_files: 'maps.h',
        command: [bpf_compiler, '-target', 'bpf', '-O2', '-g', '-Wall', '-Wextra', '-Werror',
                  '-fdebug-compilation-dir=.', '-idirafter', '/usr/include' / triplet,
                  '-idirafter', '/usr/include' / host_machine.cpu_family() + '-linux-gnu',
                  '-c', '@INPUT@', '-o', '@OUTPUT@'])
    # As a generated header, this makes af_xdp.c wait for the object and follow its changes.
    steer_header = custom_target(
        input: steer_object, output: 'steer_object.h', capture: true,
        command: ['printf', '#define STEER_OBJECT "%s"', '@INPUT@'])
    control_sources += [files('af_xdp.c', 'attachment.c', 'stripping.c'), steer_header]
    control_needs += [libbpf, dependency('dl'), declare_dependency(include_directories: '.')]
else
    control_sources += files('absent.c')
endif
