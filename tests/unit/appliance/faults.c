/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Faults that tests cannot cause from outside, for LD_PRELOAD into the real dpdk-stamp. The
 * telemetry command /fault,NAME puts one on port 0's first queue or on the disk, and /fault,none
 * lifts it.
 */
#include <dlfcn.h>
#include <rte_ethdev.h>
#include <rte_telemetry.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

static atomic_bool stalled, starved, hung, disk_stalled;
static atomic_int waiting_for_disk;

/* The worker's own: the mbufs taken from the pool, chained. */
static struct rte_mbuf *hoard;

static uint16_t
on_receive(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count, uint16_t room,
	   void *pool)
{
	(void)port;
	(void)queue;
	(void)mbufs;
	(void)room;
	while (hung)
		usleep(1000);
	if (!starved) {
		rte_pktmbuf_free(hoard);
		hoard = NULL;
		return count;
	}
	for (struct rte_mbuf *mbuf; (mbuf = rte_pktmbuf_alloc(pool)) != NULL; hoard = mbuf)
		mbuf->next = hoard;
	return count;
}

static uint16_t
on_transmit(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count, void *unused)
{
	(void)port;
	(void)queue;
	(void)mbufs;
	(void)unused;
	return stalled ? 0 : count;
}

static void
wait_for_disk(void)
{
	waiting_for_disk++;
	while (disk_stalled)
		usleep(1000);
	waiting_for_disk--;
}

int
fsync(int fd)
{
	int (*real)(int fd) = dlsym(RTLD_NEXT, "fsync");

	wait_for_disk();
	return real(fd);
}

int
fflush(FILE *stream)
{
	int (*real)(FILE * stream) = dlsym(RTLD_NEXT, "fflush");

	if (stream != NULL && fileno(stream) > STDERR_FILENO)
		wait_for_disk();
	return real(stream);
}

/* A thread that the disk lets go would use what this frees. */
int
rte_eal_cleanup(void)
{
	int (*real)(void) = dlsym(RTLD_NEXT, "rte_eal_cleanup");

	if (waiting_for_disk > 0)
		abort();
	return real();
}

static int
on_disk(const char *command, const char *unused, struct rte_tel_data *reply)
{
	(void)command;
	(void)unused;
	return rte_tel_data_string(reply, (char[]){'0' + waiting_for_disk, '\0'});
}

static int
on_fault(const char *command, const char *name, struct rte_tel_data *reply)
{
	static atomic_flag hooked = ATOMIC_FLAG_INIT;

	(void)command;
	if (!atomic_flag_test_and_set(&hooked)) {
		rte_eth_add_rx_callback(0, 0, on_receive, rte_mempool_lookup("stamp_mbufs_0_0"));
		rte_eth_add_tx_callback(0, 0, on_transmit, NULL);
	}
	stalled = strcmp(name ?: "", "stall") == 0;
	starved = strcmp(name ?: "", "starve") == 0;
	disk_stalled = strcmp(name ?: "", "disk") == 0;
	hung = strcmp(name ?: "", "hang") == 0;
	return rte_tel_data_string(reply, "done");
}

/* Raises an event on port 0 by the call that drivers use, whose header is not installed. */
static int
on_event(const char *command, const char *name, struct rte_tel_data *reply)
{
	int (*raise_event)(void *device, enum rte_eth_event_type event, void *result) =
		dlsym(RTLD_DEFAULT, "rte_eth_dev_callback_process");

	(void)command;
	raise_event(dlsym(RTLD_DEFAULT, "rte_eth_devices"),
		    strcmp(name ?: "", "remove") == 0 ? RTE_ETH_EVENT_INTR_RMV
						      : RTE_ETH_EVENT_INTR_RESET,
		    NULL);
	return rte_tel_data_string(reply, "done");
}

RTE_INIT(register_faults)
{
	/* A sanitizer's symbolizer must not load us too. */
	unsetenv("LD_PRELOAD");
	rte_telemetry_register_cmd("/fault", on_fault,
				   "Parameter: stall, starve, hang, disk or none");
	rte_telemetry_register_cmd("/disk", on_disk, "How many threads wait for the disk");
	rte_telemetry_register_cmd("/event", on_event, "Parameter: reset or remove");
}
