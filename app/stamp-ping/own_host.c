/* SPDX-License-Identifier: BSD-3-Clause */
#include "own_host.h"

#include <ifaddrs.h>
#include <netinet/in.h>

#include "advice.h"

static uint32_t
scope_of(const void *address)
{
	const struct sockaddr_in6 *v6 = address;

	return v6->sin6_family == AF_INET6 ? v6->sin6_scope_id : 0;
}

bool
own_host_is_target(const struct ping *ping)
{
	const struct channel *channel = &ping->channel;
	const struct ip_addr *target = &channel->address;
	struct ifaddrs *list;
	bool own = false;

	if (ip_is_unspecified(target) ||
	    (ip_is_v4(target) && ip_bytes(target)[0] == IN_LOOPBACKNET))
		return true;
	if (getifaddrs(&list) < 0)
		return false;
	for (const struct ifaddrs *each = list; each != NULL && !own; each = each->ifa_next) {
		if (each->ifa_addr == NULL ||
		    (each->ifa_addr->sa_family != AF_INET && each->ifa_addr->sa_family != AF_INET6))
			continue;

		const struct ip_addr address = ip_from_sockaddr(each->ifa_addr, &(uint16_t){0});

		/* A neighbour on another link may have the same link-local address. */
		own = ip_equal(&address, target) &&
		      (!ip_is_v6_link_local(target) ||
		       scope_of(each->ifa_addr) == (scope_of(&channel->peer) ?: channel->ifindex));
	}
	freeifaddrs(list);
	return own;
}

/* A reflector on a socket does answer these probes, so only silence calls for a word. */
void
own_host_explain(const struct ping *ping, const struct sender_results *results)
{
	if (!ping_wants_replies(ping) || results->counters[COUNT_RECEIVED] > 0 ||
	    !own_host_is_target(ping))
		return;
	advice_remark(
		"%s is this host's own address, so probes go by loopback, where only a reflector on a socket sees them; "
		"to reach dpdk-stamp, send from another host, or from a network namespace behind a veth pair that it serves",
		ip_format(&ping->channel.address).text);
}
