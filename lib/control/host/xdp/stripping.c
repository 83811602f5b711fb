/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/xdp/stripping.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/log.h"

static bool
strips_tags(const char *name)
{
	struct ethtool_value flags = {.cmd = ETHTOOL_GFLAGS};
	struct ifreq request = {.ifr_data = (char *)&flags};
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	if (fd >= 0) {
		ioctl(fd, SIOCETHTOOL, &request);
		close(fd);
	}
	return flags.data & ETH_FLAG_RXVLAN;
}

/* Each line of the kernel's list is "NAME | ID | LOWER INTERFACE". */
static bool
has_vlan_device(const char *name)
{
	FILE *list = fopen("/proc/self/net/vlan/config", "re");
	bool found = false;
	char line[128];

	while (list != NULL && !found && fgets(line, sizeof(line), list) != NULL) {
		line[strcspn(line, "\n")] = '\0';

		const char *last = strrchr(line, ' ');

		found = last != NULL && last > line && last[-1] == '|' &&
			strcmp(last + 1, name) == 0;
	}
	if (list != NULL)
		fclose(list);
	return found;
}

/* The setting is left to the operator, because it is the host's and a change can reset the NIC. */
void
stripping_warn(const char *name)
{
	if (strips_tags(name) && has_vlan_device(name))
		log_warning(
			"%s strips VLAN tags before AF_XDP sees them, so replies to tagged test packets leave untagged; run 'ethtool -K %s rxvlan off', or use --iface %s:af_packet",
			name, name, name);
}
