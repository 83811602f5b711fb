/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/iface_hosts.h"

#include <inttypes.h>
#include <linux/sock_diag.h>
#include <unistd.h>

#include "base/log.h"

/* Each takes a socket for every listener. */
#define MOST_STACKED_HOSTS 4096

/* Anyone can cause the warning, so it is repeated only seldom. */
#define WARN_INTERVAL_NS (600 * NS_PER_S)

struct held_port {
	uint16_t port;
	int fd; /* negative if a stacked link's could not be had */
};

struct iface_host {
	struct host host;
	LIST_ENTRY(iface_host) entry;
	struct table held;
	uint64_t discarded; /* by the held sockets, when that was last logged */
	int64_t warn_at_ns;
};

static int
compare_held(const void *left, const void *right)
{
	const struct held_port *a = left, *b = right;

	return ORDER(a->port, b->port);
}

static const struct table_type held_type = {"UDP ports", UINT16_MAX, sizeof(struct held_port),
					    compare_held};

/* Releases the ports that have no listener in `keep`, or all of them if that is NULL. */
static void
release(struct iface_host *each, const uint8_t *keep)
{
	for (size_t i = each->held.count; i-- > 0;) {
		const struct held_port held = *(const struct held_port *)table_at(&each->held, i);

		if (keep != NULL && keep[held.port] != LISTENER_NONE)
			continue;
		if (held.fd >= 0)
			close(held.fd);
		table_remove(&each->held, &held);
	}
}

static void
remove_host(struct control *control, struct iface_host *each)
{
	release(each, NULL);
	table_clear(&each->held);
	host_unregister(control, &each->host);
	LIST_REMOVE(each, entry);
	free(each);
}

static struct iface_host *
find_or_add(struct iface_hosts *hosts, struct control *control, const struct link *link,
	    struct mnl_socket *netlink)
{
	struct iface_host *each;
	size_t count = 0;

	LIST_FOREACH(each, hosts, entry) {
		/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): LIST_REMOVE() updates the head. */
		if (each->host.ifindex == link->state.ifindex)
			return each;
		count++;
	}
	each = count < MOST_STACKED_HOSTS ? calloc(1, sizeof(*each)) : NULL;
	if (each == NULL)
		return NULL;
	each->host = (struct host){.vlan = VLAN_ANY,
				   .ifindex = link->state.ifindex,
				   .namespace = -1,
				   .netlink = netlink};
	each->held.type = &held_type;
	if (host_register(control, &each->host) < 0) {
		free(each);
		return NULL;
	}
	LIST_INSERT_HEAD(hosts, each, entry);
	return each;
}

void
iface_hosts_follow(struct iface_hosts *hosts, struct control *control, const struct links *links,
		   struct mnl_socket *netlink)
{
	const struct link *link;

	for (struct iface_host *each = LIST_FIRST(hosts), *next; each != NULL; each = next) {
		next = LIST_NEXT(each, entry);
		link = links != NULL ? links_find(links, each->host.ifindex) : NULL;
		if (link == NULL || link->is_member)
			remove_host(control, each);
		task_pause();
	}
	if (links == NULL)
		return;
	TABLE_FOREACH(link, &links->links) {
		struct iface_host *each =
			link->is_member ? NULL : find_or_add(hosts, control, link, netlink);

		if (each == NULL)
			continue;
		each->host.port = __builtin_ctz(link->ports);
		each->host.main_for = link->top_of;
		each->host.has_siblings = links->links.count > 1;
		each->host.up = link->state.up;
		memcpy(each->host.name, link->state.name, sizeof(each->host.name));
		task_pause();
	}
}

static void
explain(const struct host *host, uint16_t port, int rc, struct cause *cause)
{
	if (rc == -EADDRINUSE)
		cause_write(
			cause,
			"another program has UDP port %u on %s; stop it, or choose a port with 'listen add'",
			port, host->name);
	else
		cause_write(cause, "cannot have UDP port %u on %s: %s%s", port, host->name,
			    strerror(-rc),
			    rc == -EACCES ? "; that needs root or CAP_NET_BIND_SERVICE" : "");
}

static int
hold(struct iface_host *each, uint16_t port, struct cause *cause)
{
	task_pause();

	const struct held_port held = {port, host_hold_udp(&each->host, port, false)};

	if (held.fd < 0) {
		explain(&each->host, port, held.fd, cause);
		/* A link that merely lies on a port must not stop the port from being served. */
		if (each->host.main_for != 0)
			return -EADDRINUSE;
		log_warning("%s", cause->text);
	}

	int rc = table_put(&each->held, &held, cause);

	if (rc < 0 && held.fd >= 0)
		close(held.fd);
	return rc;
}

int
iface_hosts_hold_ports(struct iface_hosts *hosts, const struct rules *rules, struct cause *cause)
{
	const struct listener *listener;
	struct iface_host *each;

	LIST_FOREACH(each, hosts, entry)
		TABLE_FOREACH(listener, &rules->tables[RULES_LISTENERS])
			if (listener->protocol == IPPROTO_UDP &&
			    table_find(&each->held, &(struct held_port){.port = listener->port}) ==
				    NULL &&
			    hold(each, listener->port, cause) < 0)
				return -EADDRINUSE;
	return 0;
}

void
iface_hosts_release_ports(struct iface_hosts *hosts, const struct rules *rules)
{
	struct iface_host *each;

	LIST_FOREACH(each, hosts, entry) {
		release(each, rules->udp_listeners);
		task_pause();
	}
}

static uint64_t
count_discarded(const struct iface_host *each)
{
	const struct held_port *held;
	uint64_t total = 0;

	TABLE_FOREACH(held, &each->held) {
		uint32_t memory[SK_MEMINFO_VARS];
		socklen_t size = sizeof(memory);

		if (held->fd >= 0 &&
		    getsockopt(held->fd, SOL_SOCKET, SO_MEMINFO, memory, &size) == 0)
			total += memory[SK_MEMINFO_DROPS];
	}
	return total;
}

void
iface_hosts_warn_of_discarded(struct iface_hosts *hosts, const struct links *links,
			      uint32_t taking_ports)
{
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);
	struct iface_host *each;

	LIST_FOREACH(each, hosts, entry) {
		const struct link *link = links_find(links, each->host.ifindex);

		if (link == NULL || (link->ports & ~taking_ports) != 0 || now_ns < each->warn_at_ns)
			continue;

		const uint64_t before = each->discarded;

		each->discarded = count_discarded(each);
		/* The first look only notes what came before the port was ready. */
		if (each->warn_at_ns == 0) {
			each->warn_at_ns = now_ns;
		} else if (each->discarded > before) {
			log_warning(
				"%" PRIu64
				" test packet(s) on %s went to the kernel and got no reply; if this host sent them, send from another; if they are for an address of a 'local' route, use 'port N address add'",
				each->discarded - before, each->host.name);
			each->warn_at_ns = now_ns + WARN_INTERVAL_NS;
		}
	}
}
