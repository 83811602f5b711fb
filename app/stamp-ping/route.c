/* SPDX-License-Identifier: BSD-3-Clause */
#include "route.h"

#include <linux/if.h>
#include <linux/rtnetlink.h>
#include <unistd.h>

#include "wire/bytes.h"

/* Only the fixed part of a link's long description is read, so the rest may be cut off. */
#define MESSAGE_BYTES 1024

union message {
	struct nlmsghdr header;
	uint8_t bytes[MESSAGE_BYTES];
};

/* Returns the zeroed fixed part of a new request. */
static void *
begin(union message *message, uint16_t type, size_t length)
{
	memset(message, 0, sizeof(*message));
	message->header = (struct nlmsghdr){
		.nlmsg_len = NLMSG_SPACE(length), .nlmsg_type = type, .nlmsg_flags = NLM_F_REQUEST};
	return NLMSG_DATA(&message->header);
}

static void
put(union message *message, uint16_t type, const void *value, size_t length)
{
	struct rtattr *attribute = (struct rtattr *)(message->bytes + message->header.nlmsg_len);

	*attribute = (struct rtattr){.rta_len = RTA_LENGTH(length), .rta_type = type};
	memcpy(RTA_DATA(attribute), value, length);
	message->header.nlmsg_len += RTA_SPACE(length);
}

/* Replaces the request with its answer, and returns the answer's type, or 0 if none came. */
static uint16_t
ask(int fd, union message *message)
{
	/* The kernel has answered by the time that send() returns. */
	if (send(fd, message, message->header.nlmsg_len, 0) < 0 ||
	    recv(fd, message, sizeof(*message), MSG_DONTWAIT) < 0)
		return 0;
	message->header.nlmsg_len = MIN(message->header.nlmsg_len, sizeof(*message));
	return message->header.nlmsg_type;
}

static uint8_t
family_of(const struct ip_addr *address)
{
	return ip_is_v4(address) ? AF_INET : AF_INET6;
}

/* Replaces the destination with its gateway, if it has one. Returns false if there is no route. */
static bool
find_next_hop(int fd, const struct ip_addr *source, struct ip_addr *hop, unsigned int *ifindex)
{
	union message message;
	struct rtmsg *route = begin(&message, RTM_GETROUTE, sizeof(*route));

	route->rtm_family = family_of(hop);
	route->rtm_dst_len = 8 * ip_size(hop);
	put(&message, RTA_DST, ip_bytes(hop), ip_size(hop));
	put(&message, RTA_OIF, ifindex, sizeof(*ifindex));
	if (!ip_is_unspecified(source)) {
		route->rtm_src_len = 8 * ip_size(source);
		put(&message, RTA_SRC, ip_bytes(source), ip_size(source));
	}

	uint16_t answer = ask(fd, &message);
	int left = answer == RTM_NEWROUTE ? RTM_PAYLOAD(&message.header) : 0;

	for (struct rtattr *attribute = RTM_RTA(route); RTA_OK(attribute, left);
	     attribute = RTA_NEXT(attribute, left)) {
		const uint8_t *value = RTA_DATA(attribute);
		const struct rtvia *via = RTA_DATA(attribute);

		if (attribute->rta_type == RTA_OIF)
			*ifindex = load32(value);
		else if (attribute->rta_type == RTA_GATEWAY)
			*hop = route->rtm_family == AF_INET ? ip_from_v4(value) : ip_from_v6(value);
		else if (attribute->rta_type == RTA_VIA && via->rtvia_family == AF_INET6)
			*hop = ip_from_v6(via->rtvia_addr);
	}
	return answer != NLMSG_ERROR;
}

static bool
link_is_down(int fd, unsigned int ifindex)
{
	union message message;
	struct ifinfomsg *link = begin(&message, RTM_GETLINK, sizeof(*link));

	link->ifi_index = ifindex;
	/* IFF_RUNNING can lag the carrier by a second. */
	return ask(fd, &message) == RTM_NEWLINK && !(link->ifi_flags & IFF_LOWER_UP);
}

static bool
neighbour_is_silent(int fd, const struct ip_addr *hop, unsigned int ifindex)
{
	union message message;
	struct ndmsg *neighbour = begin(&message, RTM_GETNEIGH, sizeof(*neighbour));

	neighbour->ndm_family = family_of(hop);
	neighbour->ndm_ifindex = ifindex;
	put(&message, NDA_DST, ip_bytes(hop), ip_size(hop));
	return ask(fd, &message) == RTM_NEWNEIGH &&
	       (neighbour->ndm_state & (NUD_INCOMPLETE | NUD_FAILED));
}

enum route_state
route_check(const struct ip_addr *destination, const struct ip_addr *source, unsigned int ifindex)
{
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	enum route_state state = ROUTE_USABLE;
	struct ip_addr hop = *destination;

	if (fd < 0)
		return state;
	if (!find_next_hop(fd, source, &hop, &ifindex))
		state = ROUTE_MISSING;
	else if (link_is_down(fd, ifindex))
		state = ROUTE_LINK_DOWN;
	else if (neighbour_is_silent(fd, &hop, ifindex))
		state = ROUTE_NEIGHBOUR_SILENT;
	close(fd);
	return state;
}
