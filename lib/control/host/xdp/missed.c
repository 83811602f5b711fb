/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Counts the frames that the kernel drops at a port's AF_XDP sockets. DPDK's driver leaves out
 * those that found the receive ring full, which is how overload shows.
 */

/* rte_eth_get_monitor_addr() is in every release that we build with, but marked experimental. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

#include <dirent.h>
#include <linux/if_xdp.h>
#include <rte_power_intrinsics.h>
#include <sys/stat.h>

#include "base/log.h"
#include "control/host/xdp/maps.h"
#include "control/observe/port_status.h"

struct sockets {
	unsigned int count;      /* 0 on a port of another driver */
	int fds[XDP_MAX_QUEUES]; /* the driver's own */
	uint64_t cleared;        /* the kernel's counters cannot be reset */
};

extern const struct feature feature_xdp_missed;

static struct sockets *
sockets_of(const struct control *control, uint16_t port)
{
	return (struct sockets *)control_state(control, &feature_xdp_missed) + port;
}

/* Finds the inode of the socket that is mapped at each address. */
static void
find_inodes(const uintptr_t *addresses, ino_t *inodes, unsigned int count)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	char *line = NULL;
	size_t size = 0;

	while (maps != NULL && getline(&line, &size, maps) > 0) {
		const char *name = strstr(line, " socket:[");
		char *rest;
		const uintptr_t start = strtoull(line, &rest, 16),
				end = strtoull(rest + 1, NULL, 16);

		for (unsigned int i = 0; i < count && name != NULL; i++)
			if (addresses[i] >= start && addresses[i] < end)
				inodes[i] = strtoull(strchr(name, '[') + 1, NULL, 10);
	}
	free(line);
	if (maps != NULL)
		fclose(maps);
}

static void
find_descriptors(struct sockets *sockets, ino_t *inodes, unsigned int count)
{
	DIR *descriptors = opendir("/proc/self/fd");

	for (const struct dirent *entry;
	     descriptors != NULL && (entry = readdir(descriptors)) != NULL;) {
		const int fd = strtol(entry->d_name, NULL, 10);
		struct stat status;

		/* The descriptor may be another thread's, so it is looked at by name. */
		if (fstatat(dirfd(descriptors), entry->d_name, &status, 0) < 0 ||
		    !S_ISSOCK(status.st_mode))
			continue;
		for (unsigned int i = 0; i < count; i++)
			if (inodes[i] == status.st_ino) {
				sockets->fds[sockets->count++] = fd;
				inodes[i] = 0;
			}
	}
	if (descriptors != NULL)
		closedir(descriptors);
}

/*
 * The driver does not say which sockets it holds, and a socket does not say which interface it is
 * on. But the driver gives an address in each receive ring, and that is a mapping of the socket.
 */
static void
find_sockets(struct sockets *sockets, const struct port *port)
{
	const unsigned int queues = MIN(port->setup.queues, XDP_MAX_QUEUES);
	uintptr_t rings[XDP_MAX_QUEUES] = {0};
	ino_t inodes[XDP_MAX_QUEUES] = {0};

	for (unsigned int queue = 0; queue < queues; queue++) {
		struct rte_power_monitor_cond condition;

		if (rte_eth_get_monitor_addr(port->id, queue, &condition) == 0)
			rings[queue] = (uintptr_t)condition.addr;
	}
	find_inodes(rings, inodes, queues);
	find_descriptors(sockets, inodes, queues);
	if (sockets->count == port->setup.queues)
		return;
	sockets->count = 0;
	log_warning(
		"port %u (%s): its AF_XDP sockets cannot be found, so rx_missed leaves out frames that find a ring full",
		port->id, port->name);
}

static uint64_t
read_missed(const struct sockets *sockets)
{
	uint64_t missed = 0;

	for (unsigned int i = 0; i < sockets->count; i++) {
		struct xdp_statistics statistics = {0};

		if (getsockopt(sockets->fds[i], SOL_XDP, XDP_STATISTICS, &statistics,
			       &(socklen_t){sizeof(statistics)}) == 0)
			missed += statistics.rx_dropped + statistics.rx_ring_full;
	}
	return missed;
}

static int
start(struct control *control, struct cause *cause)
{
	(void)cause;
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		if (control->dataplane.ports[id].setup.profile.pool.memory == POOL_MEMORY_UMEM)
			find_sockets(sockets_of(control, id), &control->dataplane.ports[id]);
	return 0;
}

/* This replaces the driver's figure, which is rx_dropped, and which older releases do not clear. */
static void
amend_port(struct control *control, uint16_t port, struct port_status *status)
{
	const struct sockets *sockets = sockets_of(control, port);

	if (sockets->count > 0)
		status->counts[PORT_RX_MISSED] = read_missed(sockets) - sockets->cleared;
}

static void
clear_port(struct control *control, uint16_t port)
{
	sockets_of(control, port)->cleared = read_missed(sockets_of(control, port));
}

const struct feature feature_xdp_missed = {
	.state_size = MAX_PORTS * sizeof(struct sockets),
	.start = start,
	.amend_port = amend_port,
	.clear_port = clear_port,
};
