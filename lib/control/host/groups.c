/* SPDX-License-Identifier: BSD-3-Clause */
/* Multicast membership. A socket on the host interface joins, and Linux speaks IGMP and MLD. */
#include <unistd.h>

#include "base/log.h"
#include "control/host/host.h"

struct membership {
	struct local_address group; /* first, so that it sorts as an address does */
	int fd;                     /* negative if joining failed */
};

struct groups {
	struct table_type type;
	struct table joined;
	struct table addresses; /* that those were last made to match */
};

extern const struct feature feature_groups;

static struct groups *
state_of(const struct control *control)
{
	return control_state(control, &feature_groups);
}

static int
join(const struct host *host, const struct ip_addr *group)
{
	struct group_req request = {.gr_interface = host->ifindex};
	int fd = host_socket(host, ip_is_v4(group) ? AF_INET : AF_INET6, SOCK_DGRAM, 0);

	ip_to_sockaddr(group, 0, &request.gr_group);
	if (fd < 0 || setsockopt(fd, ip_is_v4(group) ? IPPROTO_IP : IPPROTO_IPV6, MCAST_JOIN_GROUP,
				 &request, sizeof(request)) == 0)
		return fd;

	int rc = -errno;

	close(fd);
	return rc;
}

/* Leaves the groups that are not in `wanted`, or all of them if that is NULL. */
static void
leave(struct table *joined, const struct table *wanted)
{
	for (size_t i = joined->count; i-- > 0;) {
		const struct membership membership =
			*(const struct membership *)table_at(joined, i);

		if (wanted != NULL && table_find(wanted, &membership.group) != NULL)
			continue;
		if (membership.fd >= 0)
			close(membership.fd);
		table_remove(joined, &membership);
		task_pause();
	}
}

static void
settle(struct control *control)
{
	const struct table *wanted = &control->config->rules.tables[RULES_ADDRESSES];
	struct table *joined = &state_of(control)->joined;
	const struct local_address *group;
	struct cause ignored;

	if (table_is_same(wanted, &state_of(control)->addresses))
		return;
	table_assign(&state_of(control)->addresses, wanted);
	leave(joined, wanted);
	TABLE_FOREACH(group, wanted) {
		if (!ip_is_multicast(&group->prefix.addr) || table_find(joined, group) != NULL)
			continue;

		const struct host *host = host_find(control, group->port, group->vlan);
		const struct membership membership = {
			*group, host != NULL ? join(host, &group->prefix.addr) : -ENODEV};

		if (membership.fd < 0)
			log_warning("port %u cannot announce that it has joined %s: %s",
				    group->port, ip_format(&group->prefix.addr).text,
				    strerror(-membership.fd));
		if (table_put(joined, &membership, &ignored) < 0 && membership.fd >= 0)
			close(membership.fd);
		task_pause();
	}
}

static int
start(struct control *control, struct cause *cause)
{
	struct groups *groups = state_of(control);

	(void)cause;
	groups->type = *rules_table_type(RULES_ADDRESSES);
	groups->type.item_size = sizeof(struct membership);
	groups->joined.type = &groups->type;
	return 0;
}

static void
stop(struct control *control)
{
	leave(&state_of(control)->joined, NULL);
	table_clear(&state_of(control)->joined);
	table_clear(&state_of(control)->addresses);
}

const struct feature feature_groups = {
	.state_size = sizeof(struct groups), .start = start, .settle = settle, .stop = stop};
