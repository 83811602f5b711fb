/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <unistd.h>

#include "control/ports/devices.h"
#include "control/ports/profile_file.h"

static char folder[] = "/tmp/stamp-profiles-XXXXXX", path[PATH_MAX];
static struct profile_folders folders;
static struct port_profile profile;
static struct cause cause;

static void
start(void)
{
	cr_assert_not_null(mkdtemp(folder));
	snprintf(path, sizeof(path), "%s/e1000.conf", folder);
	profile_find_folders(&folders);
	folders.local = folder;
}

static void
finish(void)
{
	unlink(path);
	rmdir(folder);
}

TestSuite(profiles, .init = start, .fini = finish);

static void
write_local(const char *text)
{
	FILE *file = fopen(path, "w");

	fputs(text, file);
	fclose(file);
}

Test(profiles, each_driver_finds_its_own)
{
	/* The names are those that the drivers register. */
	static const char *const drivers[][2] = {
		{"mlx5_pci", "mlx5"},
		{"mlx5_auxiliary", "mlx5"},
		{"net_ice", "ice"},
		{"net_iavf", "iavf"},
		{"net_i40e", "i40e"},
		{"net_ixgbe", "ixgbe"},
		{"net_ixgbe_vf", "ixgbe_vf"},
		{"net_e1000_igb_vf", "e1000_igb_vf"},
		{"net_igc", "igc"},
		{"net_e1000_em", "e1000"},
		{"net_e1000_igb", "e1000_igb"},
		{"net_virtio_user", "virtio"},
		{"net_ena", "ena"},
		{"net_af_xdp", "af_xdp"},
		{"net_af_packet", "af_packet"},
		{"net_tap", "tap"},
		{"net_memif", "memif"},
		{"net_pcap", "pcap"},
		{"net_enic", ""},
	};

	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++) {
		cr_assert_eq(profile_load(&profile, &folders, drivers[i][0], &cause), 0, "%s",
			     cause.text);
		cr_assert_str_eq(profile.name, drivers[i][1]);
		cr_assert_eq(profile.tested != 0 && profile.rx_ring != 0, drivers[i][1][0] != '\0');
	}
}

Test(profiles, software_drivers_describe_their_frames_and_buffers)
{
	static const struct {
		const char *driver;
		bool partial_checksums, kernel_reassembles, poll_every_queue;
		struct pool_profile pool;
	} drivers[] = {
		{"net_af_packet", true, true, true, {POOL_MEMORY_ANY, 0}},
		{"net_af_xdp", true, false, true, {POOL_MEMORY_UMEM, 4096}},
		{"net_pcap", true, false, false, {POOL_MEMORY_ANY, 0}},
		{"net_memif", false, false, false, {POOL_MEMORY_ANY, 0}},
		{"net_null", false, false, false, {POOL_MEMORY_ANY, 0}},
		{"net_tap", false, false, false, {POOL_MEMORY_ANY, 0}},
		{"net_virtio_user", false, false, false, {POOL_MEMORY_DPDK, 0}},
	};

	/* An operator's file that knows nothing of these settings leaves them as they are. */
	write_local("rx-ring 512");
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++) {
		cr_assert_eq(profile_load(&profile, &folders, drivers[i].driver, &cause), 0);
		cr_assert_eq(profile_read(&profile, path, &cause), 0);
		cr_assert(profile.partial_checksums == drivers[i].partial_checksums &&
				  profile.kernel_reassembles == drivers[i].kernel_reassembles &&
				  profile.poll_every_queue == drivers[i].poll_every_queue &&
				  profile.pool.memory == drivers[i].pool.memory &&
				  profile.pool.driver_mbufs == drivers[i].pool.driver_mbufs,
			  "%s", drivers[i].driver);
	}
}

Test(profiles, a_local_file_overrides_only_what_it_gives)
{
	write_local(
		"\xef\xbb\xbf# mine\r\n\r\n RX-Ring\t4096 # more\r\nsend-lead 1.5 us\r\narguments a=1, b=2");
	cr_assert_eq(profile_load(&profile, &folders, "net_e1000_igb", &cause), 0, "%s",
		     cause.text);
	cr_assert(profile.rx_ring == 4096 && profile.tx_ring == 1024 &&
		  profile.send_lead_ns == 1500);
	cr_assert_eq(profile.transmit_timestamps, TRANSMIT_TIMESTAMPS_IEEE1588);
	cr_assert_str_eq(profile.arguments, "a=1,b=2");
	write_local("arguments none");
	cr_assert_eq(profile_read(&profile, path, &cause), 0);
	cr_assert_str_empty(profile.arguments);
}

Test(profiles, lines_for_a_later_dpdk_are_passed_over)
{
	write_local("rx-ring 64\ntx-ring 64\nfrom-dpdk 99.11\ntx-ring 128\n"
		    "from-dpdk 22.11\nrx-ring 256\nfrom-dpdk 99.03\nrx-ring 512");
	cr_assert_eq(profile_read(&profile, path, &cause), 0, "%s", cause.text);
	cr_assert(profile.rx_ring == 256 && profile.tx_ring == 64);
}

Test(profiles, an_error_names_the_line_and_changes_nothing)
{
	static const char *const cases[][2] = {
		{"tx-ring 512\nrx-rign 64",
		 ":2: unknown setting 'rx-rign'; did you mean 'rx-ring'?"},
		{"tx-ring 512\n\ntx-ring 64", ":3: tx-ring is given twice"},
		{"rx-ring 32769", "32768"},
		{"clock ptp", "read|timesync|learn|tai|utc"},
		{"rx-ring", "needs a value"},
		{"from-dpdk 24", "not a DPDK release"},
		{"from-dpdk 24.11.4", "not a DPDK release"},
		{"from-dpdk 99.11\nrx-ring 1", ":2: "},
		{"from-dpdk 99.11\nrx-ring 64\nrx-ring 64", ":3: rx-ring is given twice"},
		{"arguments a=1,b", "'b' is not KEY=VALUE"},
		{"arguments a=1,", "is not KEY=VALUE"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		write_local(cases[i][0]);
		cr_assert_eq(profile_read(&profile, path, &cause), -EINVAL);
		cr_assert(strstr(cause.text, path) && strstr(cause.text, cases[i][1]), "%s",
			  cause.text);
		cr_assert_eq(profile.tx_ring, 0);
	}
}

Test(profiles, the_operators_device_arguments_win)
{
	char merged[32];

	cr_assert_eq(devices_merge_arguments("xtx=1,b=2", "tx=5,b=3,c=4", merged, sizeof(merged)),
		     1);
	cr_assert_str_eq(merged, "xtx=1,b=2,tx=5,c=4");
	cr_assert_eq(devices_merge_arguments("b=2", "b=3", merged, sizeof(merged)), 0);
	cr_assert_eq(devices_merge_arguments("", "b=3", merged, 4), 1);
	cr_assert_eq(devices_merge_arguments("", "b=33", merged, 4), -ERANGE);
}
