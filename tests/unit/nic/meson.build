# The simulated NIC stands in for these calls, and for nothing else.
seam = []
foreach call : ['rte_eth_dev_callback_register', 'rte_eth_dev_configure',
                'rte_eth_dev_default_mac_addr_set', 'rte_eth_dev_info_get', 'rte_eth_dev_reset',
                'rte_eth_dev_set_mc_addr_list', 'rte_eth_dev_set_mtu', 'rte_eth_dev_start',
                'rte_eth_dev_vlan_filter', 'rte_eth_macaddr_get', 'rte_eth_read_clock',
                'rte_eth_timesync_disable', 'rte_eth_timesync_enable',
                'rte_eth_timesync_read_time', 'rte_eth_timesync_read_tx_timestamp',
                'rte_flow_create', 'rte_flow_destroy', 'rte_flow_isolate', 'rte_version']
    seam += '-Wl,--wrap=' + call
endforeach

unit_suites += {'nic': [simulated_host + files(
    'nic.c',
    'simulation.c',
    'test_driver_clocks.c',
    'test_filters.c',
    'test_mtu.c',
    'test_profiles.c',
    'test_receive.c',
    'test_reset.c',
    'test_transmit.c',
), [rig_dep, declare_dependency(link_args: seam)]]}
