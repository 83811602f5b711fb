# What is installed beside the programs. debian/ is for scripts/package.
python = import('python').find_installation()
prefix = get_option('prefix')
data_dir = get_option('datadir') / meson.project_name()
completion_dir = get_option('datadir') / 'bash-completion/completions'
places = {
    'BINDIR': prefix / get_option('bindir'),
    'DATADIR': prefix / data_dir,
    'SYSCONFDIR': prefix / get_option('sysconfdir'),
    'VERSION': meson.project_version(),
}

install_data('monitoring/stamp.lua', install_dir: data_dir)
install_data('completion/stamp-ping', 'completion/stamp-report', install_dir: completion_dir)
# Each page lists its program's own --help, so the two cannot disagree.
built = meson.project_build_root() / 'app'
manuals = {
    'stamp-ping.1': built / 'stamp-ping/stamp-ping',
    'stamp-report.1': built / 'stamp-report/stamp-report',
}

if dpdk.found()
    manuals += {
        'dpdk-stamp.8': built / 'dpdk-stamp/dpdk-stamp',
        'dpdk-stamp-cli.1': built / 'dpdk-stamp-cli/dpdk-stamp-cli',
        'dpdk-stamp-self-test.8': built / 'dpdk-stamp-self-test/dpdk-stamp-self-test',
        'dpdk-stamp-check-host.8': files('../../scripts/check-host'),
        'dpdk-stamp-prepare-host.8': files('../../scripts/prepare-host'),
    }
    install_man(configure_file(input: 'man/dpdk-stamp.conf.5.in', output: '@BASENAME@',
                               configuration: places))
    install_data('completion/dpdk-stamp', 'completion/dpdk-stamp-cli', install_dir: completion_dir)
    install_data('monitoring/alerts.yml', 'monitoring/dashboard.json', 'service/dpdk-stamp.conf',
                 'service/owned-ports.conf', install_dir: data_dir)
    configure_file(input: 'service/dpdk-stamp.service.in', output: '@BASENAME@',
                   configuration: places, install_dir: 'lib/systemd/system')
    install_data('service/sysusers.conf', rename: 'dpdk-stamp.conf', install_dir: 'lib/sysusers.d')
    install_data(configure_file(input: 'service/tmpfiles.conf.in', output: '@BASENAME@',
                                configuration: places),
                 rename: 'dpdk-stamp.conf', install_dir: 'lib/tmpfiles.d')
    foreach file, place : {'dpdk-stamp.conf': 'dpdk-stamp/dpdk-stamp.conf',
                           'default': 'default/dpdk-stamp'}
        meson.add_install_script('service/install-once', files('service' / file),
                                 places['SYSCONFDIR'] / place)
    endforeach
endif

foreach page, program : meson.can_run_host_binaries() ? manuals : {}
    meson.add_install_script(
        python, files('man/install_page.py'),
        configure_file(input: 'man' / page + '.in', output: page, configuration: places),
        program, prefix / get_option('mandir') / 'man@0@'.format(page[-1]) / page)
endforeach
