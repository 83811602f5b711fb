# The simulated NIC stands in for these calls, and for nothing else.
seam = []
foreach call : ['rte_eth_dev_info_get', 'rte_eth_dev_configure', 'rte_eth_read_clock',
                'rte_eth_timesync_enable', 'rte_eth_timesync_read_time',
                'rte_eth_timesync_read_tx_timestamp', 'rte_eth_dev_set_mc_addr_list',
                'rte_flow_isolate', 'rte_flow_create', 'rte_flow_destroy',
                'rte_version',
                'rte_eth_timesync_disable',
                'rte_eth_dev_set_mtu',
                'rte_eth_dev_vlan_filter']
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
    'test_transmit.c',
), [rig_dep, declare_dependency(link_args: seam)]]}
