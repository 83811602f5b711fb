/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/mtu.h"

#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/log.h"

/* rte_eth_dev_get_mtu() will not do, since early 22.11 says 1500 until the MTU has been set. */
static int
read_interface(unsigned int ifindex, struct ifreq *request)
{
	const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;

	const bool found = if_indextoname(ifindex, request->ifr_name) != NULL &&
			   ioctl(fd, SIOCGIFMTU, request) == 0;
	const int rc = found ? 0 : -errno;

	close(fd);
	return rc;
}

int
mtu_ask_kernel(struct port *port, const struct port_profile *profile,
	       const struct port_options *options, struct cause *cause)
{
	struct rte_eth_dev_info info;
	struct ifreq request = {0};

	if (!profile->kernel_mtu || rte_eth_dev_info_get(port->id, &info) != 0 ||
	    info.if_index == 0)
		return 0;

	const int rc = read_interface(info.if_index, &request);

	if (rc < 0)
		return cause_set(cause, EIO,
				 "port %u (%s): cannot read the MTU of its kernel interface: %s",
				 port->id, port->name, strerror(-rc));
	port->kernel_mtu = MIN(request.ifr_mtu, UINT16_MAX);
	if (mtu_choose(port, options) != port->kernel_mtu)
		log_warning("port %u changes the MTU of %s from %d to %u while it runs", port->id,
			    request.ifr_name, request.ifr_mtu, mtu_choose(port, options));
	return 0;
}
