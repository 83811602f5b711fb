shipped_profiles = get_option('datadir') / 'dpdk-stamp' / 'drivers'
local_profiles = get_option('sysconfdir') / 'dpdk-stamp' / 'drivers'

profiles = [
    'af_packet', 'af_xdp', 'e1000', 'e1000_igb', 'e1000_igb_vf', 'ena', 'i40e', 'iavf', 'ice',
    'igc', 'ixgbe', 'ixgbe_vf', 'memif', 'mlx5', 'null', 'pcap', 'tap', 'virtio',
]

if dpdk.found()
    # The copies are where a program that runs from the build tree looks.
    foreach name : profiles
        configure_file(input: name + '.conf', output: name + '.conf', copy: true,
                       install_dir: shipped_profiles)
    endforeach
    install_data('../scripts/prepare-host', '../scripts/check-host',
                 rename: ['dpdk-stamp-prepare-host', 'dpdk-stamp-check-host'],
                 install_dir: get_option('sbindir'), install_mode: 'rwxr-xr-x')
    install_data('../scripts/lib/host.sh', install_dir: get_option('datadir') / 'dpdk-stamp')
endif
