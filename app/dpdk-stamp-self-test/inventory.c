/* SPDX-License-Identifier: BSD-3-Clause */
#include "inventory.h"

#include <limits.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "base/util.h"

static json_t *
text_or_null(const char *text)
{
	return text[0] != '\0' ? json_text(text) : json_null();
}

/* Returns the value on a file's first line that starts with the key, or NULL. */
static json_t *
read_value(const char *path, const char *key)
{
	FILE *file = fopen(path, "re");
	json_t *found = NULL;
	char line[256];

	if (file == NULL)
		return NULL;
	while (found == NULL && fgets(line, sizeof(line), file) != NULL) {
		if (strncmp(line, key, strlen(key)) != 0)
			continue;

		char *value = line + strlen(key);

		value += strspn(value, " \t:=\"");
		value[strcspn(value, "\"\n")] = '\0';
		found = text_or_null(value);
	}
	fclose(file);
	return found;
}

json_t *
inventory_host(void)
{
	struct utsname system = {0};

	uname(&system);
	/* Arm's kernels give a CPU no name, only its part number. */
	return json_pack("{so? so so so?}", "system", read_value("/etc/os-release", "PRETTY_NAME"),
			 "kernel", text_or_null(system.release), "architecture",
			 text_or_null(system.machine), "cpu",
			 read_value("/proc/cpuinfo", "model name")
				 ?: read_value("/proc/cpuinfo", "CPU part"));
}

static struct ethtool_drvinfo
ask_kernel(const char *interface)
{
	struct ethtool_drvinfo info = {.cmd = ETHTOOL_GDRVINFO};
	struct ifreq request = {.ifr_data = (void *)&info};
	const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", interface);
	if (fd >= 0) {
		ioctl(fd, SIOCETHTOOL, &request);
		close(fd);
	}
	return info;
}

static json_t *
read_pci_id(const char *address)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "/sys/bus/pci/devices/%s/uevent", address);
	return read_value(path, "PCI_ID") ?: json_null();
}

json_t *
inventory_port(const json_t *row)
{
	static const char *const copied[] = {
		"port",    "name",      "driver",      "firmware",    "profile",
		"tested",  "arguments", "queues",      "speed_mbit",  "mtu",
		"rx_ring", "tx_ring",   "rx_offloads", "tx_offloads",
	};
	const char *name = json_get_text(row, "name");
	json_t *port = json_pack("{sn sn sn sn sn}", "pci_id", "kernel_driver", "timestamps",
				 "ingress_latency_ns", "egress_latency_ns");

	for (size_t i = 0; i < ARRAY_SIZE(copied); i++)
		json_object_set(port, copied[i], json_get(row, copied[i]) ?: json_null());
	if (json_is_true(json_get(row, "owned"))) {
		json_put(port, "pci_id", read_pci_id(name));
		return port;
	}

	/* DPDK sees only a socket, so the kernel must say what the NIC is. */
	const struct ethtool_drvinfo info = ask_kernel(name);

	json_put(port, "kernel_driver", text_or_null(info.driver));
	json_put(port, "firmware", text_or_null(info.fw_version));
	json_put(port, "pci_id", read_pci_id(info.bus_info));
	return port;
}
