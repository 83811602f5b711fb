/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Before DPDK 25.11 the AF_XDP driver writes per-queue counters for every queue, though struct
 * rte_eth_stats has room for sixteen. That overwrites the caller's stack, and the caller may be
 * DPDK's own telemetry. So this program defines rte_eth_stats_get() itself. The dynamic linker
 * sends every call here, DPDK's included, and the real function gets room for any number of queues.
 */
#include <dlfcn.h>
#include <rte_ethdev.h>
#include <string.h>

#define TOTALS_SIZE (offsetof(struct rte_eth_stats, rx_nombuf) + sizeof(uint64_t))

int
rte_eth_stats_get(uint16_t port_id, struct rte_eth_stats *stats)
{
	typeof(rte_eth_stats_get) *real = dlsym(RTLD_NEXT, "rte_eth_stats_get");
	struct {
		struct rte_eth_stats stats;
		uint64_t overflow[RTE_MAX_QUEUES_PER_PORT];
	} room = {0};

	if (real == NULL || stats == NULL)
		return -EINVAL;

	int rc = real(port_id, &room.stats);

	*stats = room.stats;
#ifdef RTE_ETHDEV_QUEUE_STAT_CNTRS
	struct rte_eth_dev_info info;

	/*
	 * The per-queue arrays have run into each other, so clear them and keep the totals. The
	 * driver is named here, and not in its profile, because DPDK may call this from any thread
	 * before a profile has been read, and because the counters do not show whether they are
	 * damaged.
	 */
	if (rc == 0 && rte_eth_dev_info_get(port_id, &info) == 0 &&
	    info.nb_rx_queues > RTE_ETHDEV_QUEUE_STAT_CNTRS &&
	    strcmp(info.driver_name, "net_af_xdp") == 0)
		memset((char *)stats + TOTALS_SIZE, 0, sizeof(*stats) - TOTALS_SIZE);
#endif
	return rc;
}
