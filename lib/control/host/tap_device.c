/* SPDX-License-Identifier: BSD-3-Clause */
/* The kernel's side of a TAP: the device, its addresses and its routes. */
#include <fcntl.h>
#include <linux/if_tun.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/log.h"
#include "control/host/tap.h"

#define TAP_NAME "stamp0"

/* The lower metric wins, so a configured gateway is preferred to the made-up router. */
#define GATEWAY_METRIC 100
#define RETURN_METRIC 4096

/* No real router has these: RFC 7600's dummy address, and a reserved anycast one (RFC 2526). */
static const struct ip_addr return_routers[] = {
	{{[10] = 0xff, 0xff, 192, 0, 0, 8}},
	{{0xfe, 0x80, [8] = 0xfd, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x80}},
};

/*
 * Writes sysctls of a folder, from a list of names and values. None is essential, so failures such
 * as a read-only /proc are ignored. Finding the folder takes longer with each namespace that the
 * machine has, so it is done as seldom as can be.
 */
static void
write_settings(const char *folder, const char *const *settings)
{
	const int at = open(folder, O_PATH | O_CLOEXEC);

	for (; at >= 0 && settings[0] != NULL; settings += 2) {
		const int fd = openat(at, settings[0], O_WRONLY | O_CLOEXEC);

		if (fd < 0)
			continue;
		dprintf(fd, "%s", settings[1]);
		close(fd);
	}
	if (at >= 0)
		close(at);
}

#define SETTINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

static int
make_device(void *argument)
{
	struct tap *tap = argument;
	struct host *host = &tap->host;
	const struct port *port = &tap->control->dataplane.ports[host->port];
	struct ifreq request = {.ifr_name = TAP_NAME, .ifr_flags = IFF_TAP | IFF_NO_PI};

	/* Keep IPv6 off until the port has an IPv6 address, and ignore router advertisements. */
	write_settings("/proc/sys/net/ipv6/conf/default",
		       SETTINGS("disable_ipv6", tap->has_ipv6 ? "0" : "1", "accept_ra", "0",
				"accept_dad", "0"));
	if ((host->namespace = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC)) < 0 ||
	    (tap->fd = open("/dev/net/tun", O_RDWR | O_CLOEXEC | O_NONBLOCK)) < 0 ||
	    ioctl(tap->fd, TUNSETIFF, &request) < 0 || (host->netlink = netlink_open(0)) == NULL)
		return -errno;
	/*
	 * The device then goes with its namespace, which the kernel removes in the background. Else
	 * closing each one would take many milliseconds, even after SIGKILL.
	 */
	ioctl(tap->fd, TUNSETPERSIST, 1);
	host->ifindex = if_nametoindex(TAP_NAME);
	host->up = true;
	snprintf(host->name, sizeof(host->name), "port %u", host->port);
	return netlink_raise_link(host->netlink, host->ifindex, port->mac, port->setup.mtu);
}

int
tap_open(struct tap *tap)
{
	struct cause ignored;

	tap->fd = tap->host.namespace = -1;

	task_step_aside();

	int rc = host_inside(NULL, make_device, tap);

	task_step_in();
	if (rc == 0 && (tap->event = control_watch(tap->control, tap->fd, tap_on_readable, tap,
						   &ignored)) == NULL)
		rc = -ENOMEM;
	if (rc < 0)
		tap_close(tap);
	return rc;
}

void
tap_close(struct tap *tap)
{
	control_cancel(tap->event);
	if (tap->host.netlink != NULL)
		mnl_socket_close(tap->host.netlink);
	if (tap->fd >= 0)
		close(tap->fd);
	if (tap->host.namespace >= 0)
		close(tap->host.namespace);
	table_clear(&tap->addresses);
	table_clear(&tap->gateways);
	tap->event = NULL;
	tap->host.netlink = NULL;
	tap->fd = tap->host.namespace = -1;
}

static int
enable_ipv6(void *argument)
{
	(void)argument;
	write_settings("/proc/sys/net/ipv6/conf/" TAP_NAME, SETTINGS("disable_ipv6", "0"));
	return 0;
}

/* Otherwise the first address of a subnet takes the others with it. */
static int
promote_secondaries(void *argument)
{
	(void)argument;
	write_settings("/proc/sys/net/ipv4/conf/" TAP_NAME, SETTINGS("promote_secondaries", "1"));
	return 0;
}

static void
report(const struct tap *tap, int rc, const struct ip_addr *addr)
{
	if (rc < 0)
		log_warning("the host interface of port %u cannot use %s: %s", tap->host.port,
			    ip_format(addr).text, strerror(-rc));
}

static bool
holds_address(const struct table *table, const struct local_address *address)
{
	const struct local_address *found = table_find(table, address);

	return found != NULL && found->prefix.length == address->prefix.length;
}

static bool
holds_gateway(const struct table *table, const struct gateway *gateway)
{
	const struct gateway *found = table_find(table, gateway);

	return found != NULL && ip_equal(&found->addr, &gateway->addr);
}

/* This and add_wanted() return whether they changed anything. */
static bool
remove_unwanted(struct tap *tap, const struct config *config)
{
	const struct host *host = &tap->host;
	size_t before = tap->addresses.count + tap->gateways.count;

	for (size_t i = tap->gateways.count; i-- > 0;) {
		const struct gateway gateway = *(const struct gateway *)table_at(&tap->gateways, i);

		if (!holds_gateway(gateways_of(config), &gateway)) {
			netlink_change_default_route(host->netlink, host->ifindex, &gateway.addr,
						     GATEWAY_METRIC, false);
			table_remove(&tap->gateways, &gateway);
		}
	}
	for (size_t i = tap->addresses.count; i-- > 0;) {
		const struct local_address address =
			*(const struct local_address *)table_at(&tap->addresses, i);

		if (!holds_address(&config->rules.tables[RULES_ADDRESSES], &address)) {
			if (ip_is_v4(&address.prefix.addr))
				host_inside(host, promote_secondaries, NULL);
			netlink_change_address(host->netlink, host->ifindex, &address.prefix,
					       false);
			table_remove(&tap->addresses, &address);
		}
	}
	return tap->addresses.count + tap->gateways.count != before;
}

static bool
add_wanted(struct tap *tap, const struct config *config)
{
	const struct host *host = &tap->host;
	size_t before = tap->addresses.count + tap->gateways.count;
	const struct table *addresses = &config->rules.tables[RULES_ADDRESSES];
	const struct local_address first = {.port = host->port, .vlan = host->vlan}, *address;
	struct cause ignored;

	TABLE_FOREACH_FROM(address, addresses, table_lower_bound(addresses, &first)) {
		if (address->port != host->port || address->vlan != host->vlan)
			break;
		if (holds_address(&tap->addresses, address))
			continue;
		if (!ip_is_v4(&address->prefix.addr) && !tap->has_ipv6)
			tap->has_ipv6 = host_inside(host, enable_ipv6, NULL) == 0;
		if (!ip_is_multicast(&address->prefix.addr))
			report(tap,
			       netlink_change_address(host->netlink, host->ifindex,
						      &address->prefix, true),
			       &address->prefix.addr);
		table_put(&tap->addresses, address, &ignored);
	}
	for (size_t family = 0; family < ARRAY_SIZE(return_routers); family++) {
		const struct gateway *gateway =
			table_find(gateways_of(config), &(struct gateway){return_routers[family],
									  host->port, host->vlan});

		if (gateway != NULL && !holds_gateway(&tap->gateways, gateway))
			table_put(&tap->gateways, gateway, &ignored);
	}
	return tap->addresses.count + tap->gateways.count != before;
}

static void
configure(struct tap *tap, const struct config *config)
{
	const struct host *host = &tap->host;
	const struct gateway *gateway;
	const bool changed = remove_unwanted(tap, config);

	if (!add_wanted(tap, config) && !changed)
		return;
	/* The kernel drops a family's routes with its last address, so all are given again. */
	for (size_t i = 0; i < ARRAY_SIZE(return_routers); i++) {
		netlink_use_neighbour(host->netlink, host->ifindex, &return_routers[i],
				      tap_return_mac);
		netlink_change_default_route(host->netlink, host->ifindex, &return_routers[i],
					     RETURN_METRIC, true);
	}
	TABLE_FOREACH(gateway, &tap->gateways)
		if (rules_source_for(&config->rules, host->port, host->vlan, &gateway->addr) !=
		    NULL)
			report(tap,
			       netlink_change_default_route(host->netlink, host->ifindex,
							    &gateway->addr, GATEWAY_METRIC, true),
			       &gateway->addr);
}

/* The kernel's lock for this may be held for long by others, as while it removes namespaces. */
void
tap_configure(struct tap *tap, const struct config *config)
{
	tap->host.busy = true;
	task_step_aside();
	configure(tap, config);
	task_step_in();
	tap->host.busy = false;
}
