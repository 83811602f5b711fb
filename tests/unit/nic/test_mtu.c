/* SPDX-License-Identifier: BSD-3-Clause */
/* The MTU of drivers that share it with the kernel, or that do not take it from configuration. */
#include <net/if.h>

#include "control/ports/mtu.h"
#include "dataplane/nic/buffers.h"
#include "dataplane/port_setup.h"
#include "simulation.h"

#define JUMBO_MTU 9000

static struct port port;

TestSuite(mtu, .init = sim_prepare, .fini = sim_finish);

static void
probe(const char *driver)
{
	sim_use_profile(driver);
	cr_assert_eq(port_probe(&port, 0, &sim.cause), 0);
}

static void
start(void)
{
	const struct port_setup setup = {
		.mtu = mtu_choose(&port, &sim.options), .queues = 1, .profile = sim.profile};

	cr_assert_eq(port_start(&port, &setup, &sim.cause), 0, "%s", sim.cause.text);
}

static void
finish(void)
{
	port_close(&port);
	cr_assert_eq(port_free(&port), 0);
}

static int
ask_kernel(void)
{
	int saved = sim_divert_log();
	int rc = mtu_ask_kernel(&port, &sim.profile, &sim.options, &sim.cause);

	sim_restore_log(saved);
	return rc;
}

/* Every host has a loopback interface, and its MTU is above any that a port can have. */
Test(mtu, mlx5_takes_the_kernels_and_other_drivers_do_not)
{
	nic.ifindex = if_nametoindex("lo");
	probe("net_tap");
	cr_assert_eq(ask_kernel(), 0);
	cr_assert_eq(mtu_choose(&port, &sim.options), RTE_ETHER_MTU);
	probe("mlx5_pci");
	cr_assert_eq(ask_kernel(), 0);
	cr_assert_eq(mtu_choose(&port, &sim.options), MAX_MTU);
	cr_assert_eq(sim_logged("changes the MTU of lo"), 1);
	nic.ifindex = INT_MAX;
	cr_assert_eq(ask_kernel(), -EIO);
}

static void
start_mlx5_on_a_jumbo_interface(void)
{
	nic.configure_sets_mtu = true;
	probe("mlx5_pci");
	nic.mtu = port.kernel_mtu = JUMBO_MTU;
	start();
}

Test(mtu, mlx5_leaves_a_jumbo_interface_as_it_is)
{
	start_mlx5_on_a_jumbo_interface();
	cr_assert_eq(nic.mtu, JUMBO_MTU);
	cr_assert_gt(rte_pktmbuf_data_room_size(port.pool), JUMBO_MTU);
	finish();
}

Test(mtu, mlx5_puts_back_an_mtu_that_the_operator_changed)
{
	sim.options.mtu = 2000;
	start_mlx5_on_a_jumbo_interface();
	cr_assert_eq(nic.mtu, 2000);
	finish();
	cr_assert_eq(nic.mtu, JUMBO_MTU);
}

static void
expect_a_call_to_set_it(const char *driver)
{
	sim.options.mtu = JUMBO_MTU;
	probe(driver);
	start();
	cr_assert_eq(nic.mtu, JUMBO_MTU);
	finish();
}

Test(mtu, ena_is_told_by_a_call)
{
	expect_a_call_to_set_it("net_ena");
}

Test(mtu, an_early_mlx5_is_told_by_a_call)
{
	expect_a_call_to_set_it("mlx5_pci");
}
