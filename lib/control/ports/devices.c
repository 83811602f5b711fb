/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/devices.h"

#include <glob.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <rte_bus.h>
#include <rte_dev.h>
#include <unistd.h>

#include "base/log.h"
#include "control/ports/profile_file.h"
#include "reflect/rules.h"

#define MAX_ARGUMENTS 4096

/* Tells whether a list of device arguments has a key. `key` may be followed by "=VALUE". */
static bool
has_key(const char *arguments, const char *key)
{
	size_t length = strcspn(key, "=");

	for (const char *at = arguments; *at != '\0'; at += strspn(at, ",")) {
		if (strcspn(at, "=,") == length && strncmp(at, key, length) == 0)
			return true;
		at += strcspn(at, ",");
	}
	return false;
}

int
devices_merge_arguments(const char *given, const char *wanted, char *merged, size_t size)
{
	size_t used = snprintf(merged, size, "%s", given);

	for (const char *pair = wanted; *pair != '\0' && used < size; pair += strspn(pair, ",")) {
		int length = strcspn(pair, ",");

		if (!has_key(given, pair))
			used += snprintf(merged + used, size - used, "%s%.*s", used > 0 ? "," : "",
					 length, pair);
		pair += length;
	}
	return used < size ? used > strlen(given) : -ERANGE;
}

/* Tells whether a VLAN, bond or bridge is stacked on the interface. */
static bool
has_uppers(const char *interface)
{
	char pattern[sizeof("/sys/class/net//upper_*") + IF_NAMESIZE];
	glob_t found = {0};

	snprintf(pattern, sizeof(pattern), "/sys/class/net/%s/upper_*", interface);

	bool any = glob(pattern, 0, NULL, &found) == 0;

	globfree(&found);
	return any;
}

/* A link-local IPv6 address does not count, because Linux gives one to every interface. */
static bool
is_configured(const struct sockaddr *address)
{
	return address != NULL &&
	       (address->sa_family == AF_INET ||
		(address->sa_family == AF_INET6 &&
		 !IN6_IS_ADDR_LINKLOCAL(&((const struct sockaddr_in6 *)address)->sin6_addr)));
}

/* Tells whether the kernel has an address or a device on the interface. On an error it says yes. */
static bool
kernel_uses(unsigned int ifindex)
{
	char interface[IF_NAMESIZE];
	struct ifaddrs *all;

	if (if_indextoname(ifindex, interface) == NULL || getifaddrs(&all) < 0)
		return true;

	bool used = has_uppers(interface);

	for (const struct ifaddrs *each = all; each != NULL; each = each->ifa_next)
		used |= is_configured(each->ifa_addr) && if_nametoindex(each->ifa_name) == ifindex;
	freeifaddrs(all);
	return used;
}

int
devices_choose_profile(uint16_t id, const struct port_options *options,
		       struct port_profile *profile, struct cause *cause)
{
	struct profile_folders folders;
	struct rte_eth_dev_info info;

	if (rte_eth_dev_info_get(id, &info) != 0)
		return cause_set(cause, EIO, "cannot read the properties of port %u", id);
	profile_find_folders(&folders);
	if (profile_load(profile, &folders, info.driver_name, cause) < 0 ||
	    (options->profile[0] != '\0' && profile_read(profile, options->profile, cause) < 0))
		return -EINVAL;
	if (profile->replay_argument[0] != '\0' &&
	    has_key(port_arguments(id), profile->replay_argument))
		profile->timestamps = TIMESTAMPS_SOFTWARE;
	if (options->timestamps != 0)
		profile->timestamps = options->timestamps - 1;
	if (options->clock != 0)
		profile->clock = options->clock - 1;
	if (options->steering != 0)
		profile->steering = options->steering - 1;
	/*
	 * Steering leaves ARP to the kernel, which does not answer on an interface that it does not
	 * use.
	 */
	if (profile->steering == STEERING_AUTO && !kernel_uses(info.if_index))
		profile->steering = STEERING_OFF;
	return 0;
}

/*
 * Removes the device and adds it with the profile's arguments. It keeps its port number, because
 * ethdev hands out the lowest free one.
 */
static int
probe_again(uint16_t id, const char *wanted, struct cause *cause)
{
	char bus[32], name[RTE_DEV_NAME_MAX_LEN], given[MAX_ARGUMENTS], merged[MAX_ARGUMENTS];
	struct rte_eth_dev_info info;
	int rc = devices_merge_arguments(port_arguments(id), wanted, merged, sizeof(merged));

	if (rc < 0)
		return cause_set(cause, ERANGE,
				 "port %u: the limit for device arguments is %d characters", id,
				 MAX_ARGUMENTS - 1);
	if (rc == 0 || rte_eth_dev_info_get(id, &info) != 0)
		return 0;
	snprintf(bus, sizeof(bus), "%s", rte_bus_name(rte_dev_bus(info.device)));
	snprintf(name, sizeof(name), "%s", rte_dev_name(info.device));
	snprintf(given, sizeof(given), "%s", port_arguments(id));
	if (rte_eal_hotplug_remove(bus, name) < 0) {
		log_warning(
			"port %u (%s) cannot be probed again, so it lacks its profile's '%s'; give that in the EAL options",
			id, name, wanted);
		return 0;
	}
	if (rte_eal_hotplug_add(bus, name, merged) == 0)
		return 0;
	log_warning("port %u (%s) refuses its profile's '%s', and runs without", id, name, wanted);
	if (rte_eal_hotplug_add(bus, name, given) == 0)
		return 0;
	return cause_set(
		cause, ENODEV,
		"port %u (%s) was lost when probed again; set 'arguments none' in its profile", id,
		name);
}

int
devices_add_arguments(const struct port_options *each_port, struct cause *cause)
{
	struct profile_folders folders;
	struct port_profile profile;
	int rc = 0;

	profile_find_folders(&folders);
	if (access(folders.shipped, X_OK) < 0)
		log_warning("the driver profiles are missing from %s", folders.shipped);
	for (uint16_t id = 0; id < MAX_PORTS && rte_eth_dev_is_valid_port(id) && rc == 0; id++)
		rc = devices_choose_profile(id, &each_port[id], &profile, cause)
			     ?: probe_again(id, profile.arguments, cause);
	return rc;
}
