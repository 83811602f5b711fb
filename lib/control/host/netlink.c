/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/netlink.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdalign.h>
#include <stdio.h>

#define REQUEST_BYTES 256
#define ANSWER_BYTES 32768

/* This is greater than every attribute type that we read. */
#define ATTRIBUTE_TYPES 40

struct message {
	alignas(struct nlmsghdr) char bytes[REQUEST_BYTES];
	struct nlmsghdr *header;
};

struct attributes {
	const struct nlattr *of[ATTRIBUTE_TYPES];
};

struct link_listing {
	void (*each)(const struct link_state *link, void *argument);
	void *argument;
};

struct address_listing {
	void (*each)(int ifindex, const struct ip_prefix *address, void *argument);
	void *argument;
};

struct mnl_socket *
netlink_open(unsigned int groups)
{
	struct mnl_socket *socket =
		mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | (groups != 0 ? SOCK_NONBLOCK : 0));

	if (socket != NULL && mnl_socket_bind(socket, groups, MNL_SOCKET_AUTOPID) < 0) {
		mnl_socket_close(socket);
		return NULL;
	}
	return socket;
}

/* Starts a request, and returns its zeroed family header. */
static void *
begin(struct message *message, uint16_t type, uint16_t flags, size_t family_header)
{
	memset(message->bytes, 0, sizeof(message->bytes));
	message->header = mnl_nlmsg_put_header(message->bytes);
	message->header->nlmsg_type = type;
	message->header->nlmsg_flags = NLM_F_REQUEST | flags;
	return mnl_nlmsg_put_extra_header(message->header, family_header);
}

/* Sends a request and reads all of its answer, so that nothing is left for the next request. */
static int
exchange(struct mnl_socket *socket, const struct message *message, mnl_cb_t on_answer,
	 void *argument)
{
	alignas(struct nlmsghdr) char answer[ANSWER_BYTES];
	int status = MNL_CB_OK;

	if (mnl_socket_sendto(socket, message->header, message->header->nlmsg_len) < 0)
		return -errno;
	while (status == MNL_CB_OK) {
		ssize_t length = mnl_socket_recvfrom(socket, answer, sizeof(answer));
		int left = length;

		if (length < 0)
			return -errno;
		/*
		 * libmnl would abandon a dump that a change has interrupted. Read it to the end,
		 * because the change will cause another dump anyway.
		 */
		for (struct nlmsghdr *part = (void *)answer; mnl_nlmsg_ok(part, left);
		     part = mnl_nlmsg_next(part, &left))
			part->nlmsg_flags &= ~NLM_F_DUMP_INTR;
		status = mnl_cb_run(answer, length, 0, 0, on_answer, argument);
	}
	return status == MNL_CB_STOP ? 0 : -errno;
}

static struct attributes
read_attributes(const struct nlmsghdr *header, size_t family_header)
{
	struct attributes attributes = {0};
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, header, family_header)
		if (mnl_attr_get_type(attribute) < ATTRIBUTE_TYPES)
			attributes.of[mnl_attr_get_type(attribute)] = attribute;
	return attributes;
}

/* A nest that is NULL has no attributes. */
static struct attributes
read_nested(const struct nlattr *nest)
{
	struct attributes attributes = {0};
	const struct nlattr *attribute;

	if (nest == NULL)
		return attributes;
	mnl_attr_for_each_nested(attribute, nest)
		if (mnl_attr_get_type(attribute) < ATTRIBUTE_TYPES)
			attributes.of[mnl_attr_get_type(attribute)] = attribute;
	return attributes;
}

static uint32_t
read_u32(const struct nlattr *attribute)
{
	return attribute != NULL ? mnl_attr_get_u32(attribute) : 0;
}

static bool
read_address(const struct nlattr *attribute, struct ip_addr *addr)
{
	size_t length = attribute != NULL ? mnl_attr_get_payload_len(attribute) : 0;

	if (length != 4 && length != sizeof(*addr))
		return false;
	*addr = length == 4 ? ip_from_v4(mnl_attr_get_payload(attribute))
			    : ip_from_v6(mnl_attr_get_payload(attribute));
	return true;
}

static bool
read_mac(const struct nlattr *attribute, uint8_t *mac)
{
	if (attribute == NULL || mnl_attr_get_payload_len(attribute) != MAC_LEN)
		return false;
	memcpy(mac, mnl_attr_get_payload(attribute), MAC_LEN);
	return true;
}

static void
put_address(const struct message *message, uint16_t type, const struct ip_addr *addr)
{
	mnl_attr_put(message->header, type, ip_size(addr), ip_bytes(addr));
}

static uint8_t
family_of(const struct ip_addr *addr)
{
	return ip_is_v4(addr) ? AF_INET : AF_INET6;
}

static enum link_framing
framing_of(uint16_t hardware_type)
{
	switch (hardware_type) {
	case ARPHRD_ETHER:
		return FRAMING_ETHERNET;
	case ARPHRD_NONE:
	case ARPHRD_RAWIP:
	case ARPHRD_TUNNEL:
	case ARPHRD_TUNNEL6:
	case ARPHRD_SIT:
		return FRAMING_BARE_IP;
	default:
		return FRAMING_OTHER;
	}
}

static enum link_kind
kind_of(const struct nlattr *attribute)
{
	const char *name = attribute != NULL ? mnl_attr_get_str(attribute) : "";

	if (strcmp(name, "bridge") == 0)
		return LINK_BRIDGE;
	if (strcmp(name, "vrf") == 0)
		return LINK_VRF;
	if (strcmp(name, "vlan") == 0)
		return LINK_VLAN;
	return strcmp(name, "macvlan") == 0 || strcmp(name, "ipvlan") == 0 ? LINK_MACVLAN
									   : LINK_OTHER;
}

static int
on_link(const struct nlmsghdr *header, void *argument)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(header);
	const struct attributes attributes = read_attributes(header, sizeof(*link));
	const struct attributes info = read_nested(attributes.of[IFLA_LINKINFO]);
	struct link_state *state = argument;

	*state = (struct link_state){
		.ifindex = link->ifi_index,
		.master = read_u32(attributes.of[IFLA_MASTER]),
		.mtu = read_u32(attributes.of[IFLA_MTU]),
		.framing = framing_of(link->ifi_type),
		.kind = kind_of(info.of[IFLA_INFO_KIND]),
		.up = link->ifi_flags & IFF_UP && link->ifi_flags & IFF_RUNNING,
		.promiscuous = link->ifi_flags & IFF_PROMISC,
	};
	if (attributes.of[IFLA_IFNAME] != NULL)
		snprintf(state->name, sizeof(state->name), "%s",
			 mnl_attr_get_str(attributes.of[IFLA_IFNAME]));
	if (state->framing == FRAMING_ETHERNET)
		read_mac(attributes.of[IFLA_ADDRESS], state->mac);
	/*
	 * For other kinds this is a peer, and in another namespace the number means nothing here.
	 */
	if ((state->kind == LINK_VLAN || state->kind == LINK_MACVLAN) &&
	    attributes.of[IFLA_LINK_NETNSID] == NULL)
		state->parent = read_u32(attributes.of[IFLA_LINK]);
	if (state->kind == LINK_VLAN) {
		const struct nlattr *id = read_nested(info.of[IFLA_INFO_DATA]).of[IFLA_VLAN_ID];

		state->vlan_id = id != NULL ? mnl_attr_get_u16(id) : 0;
	}
	return MNL_CB_OK;
}

static int
on_listed_link(const struct nlmsghdr *header, void *argument)
{
	const struct link_listing *listing = argument;
	struct link_state link;

	on_link(header, &link);
	listing->each(&link, listing->argument);
	return MNL_CB_OK;
}

int
netlink_list_links(struct mnl_socket *socket,
		   void (*each)(const struct link_state *link, void *argument), void *argument)
{
	struct message message;

	begin(&message, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg));
	mnl_attr_put_u32(message.header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	return exchange(socket, &message, on_listed_link, &(struct link_listing){each, argument});
}

int
netlink_change_alias(struct mnl_socket *socket, int ifindex, const char *name, bool add)
{
	struct message message;
	struct ifinfomsg *link =
		begin(&message, add ? RTM_NEWLINKPROP : RTM_DELLINKPROP, NLM_F_ACK, sizeof(*link));
	struct nlattr *list = mnl_attr_nest_start(message.header, IFLA_PROP_LIST);

	link->ifi_index = ifindex;
	mnl_attr_put_strz(message.header, IFLA_ALT_IFNAME, name);
	mnl_attr_nest_end(message.header, list);
	return exchange(socket, &message, NULL, NULL);
}

int
netlink_get_link(struct mnl_socket *socket, int ifindex, struct link_state *state)
{
	struct message message;
	struct ifinfomsg *link = begin(&message, RTM_GETLINK, NLM_F_ACK, sizeof(*link));

	*state = (struct link_state){0};
	link->ifi_index = ifindex;
	return exchange(socket, &message, on_link, state);
}

int
netlink_raise_link(struct mnl_socket *socket, int ifindex, const uint8_t *mac, uint32_t mtu)
{
	struct message message;
	struct ifinfomsg *link = begin(&message, RTM_NEWLINK, NLM_F_ACK, sizeof(*link));

	*link = (struct ifinfomsg){.ifi_index = ifindex, .ifi_flags = IFF_UP, .ifi_change = IFF_UP};
	mnl_attr_put(message.header, IFLA_ADDRESS, MAC_LEN, mac);
	mnl_attr_put_u32(message.header, IFLA_MTU, mtu);
	return exchange(socket, &message, NULL, NULL);
}

static int
on_address(const struct nlmsghdr *header, void *argument)
{
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(header);
	const struct attributes attributes = read_attributes(header, sizeof(*info));
	const struct address_listing *listing = argument;
	struct ip_prefix address;

	/* An optimistic address (RFC 4429) is in use while it is still tentative. */
	if (info->ifa_flags & IFA_F_DADFAILED ||
	    (info->ifa_flags & (IFA_F_TENTATIVE | IFA_F_OPTIMISTIC)) == IFA_F_TENTATIVE)
		return MNL_CB_OK;
	/* Where there are both, IFA_ADDRESS is the other end of a point-to-point link. */
	if (read_address(attributes.of[IFA_LOCAL] ?: attributes.of[IFA_ADDRESS], &address.addr)) {
		address.length = 128 - 8 * ip_size(&address.addr) + info->ifa_prefixlen;
		listing->each(info->ifa_index, &address, listing->argument);
	}
	return MNL_CB_OK;
}

int
netlink_list_addresses(struct mnl_socket *socket,
		       void (*each)(int ifindex, const struct ip_prefix *address, void *argument),
		       void *argument)
{
	struct message message;

	begin(&message, RTM_GETADDR, NLM_F_DUMP, sizeof(struct ifaddrmsg));
	return exchange(socket, &message, on_address, &(struct address_listing){each, argument});
}

static uint16_t
change_flags(bool add)
{
	return NLM_F_ACK | (add ? NLM_F_CREATE | NLM_F_REPLACE : 0);
}

int
netlink_change_address(struct mnl_socket *socket, int ifindex, const struct ip_prefix *address,
		       bool add)
{
	struct message message;
	struct ifaddrmsg *info =
		begin(&message, add ? RTM_NEWADDR : RTM_DELADDR, change_flags(add), sizeof(*info));

	*info = (struct ifaddrmsg){
		.ifa_family = family_of(&address->addr),
		.ifa_prefixlen = prefix_family_length(address),
		.ifa_flags = ip_is_v4(&address->addr) ? 0 : IFA_F_NODAD,
		.ifa_index = ifindex,
	};
	put_address(&message, IFA_LOCAL, &address->addr);
	put_address(&message, IFA_ADDRESS, &address->addr);
	return exchange(socket, &message, NULL, NULL);
}

int
netlink_change_default_route(struct mnl_socket *socket, int ifindex, const struct ip_addr *gateway,
			     uint32_t metric, bool add)
{
	struct message message;
	struct rtmsg *route = begin(&message, add ? RTM_NEWROUTE : RTM_DELROUTE, change_flags(add),
				    sizeof(*route));

	*route = (struct rtmsg){
		.rtm_family = family_of(gateway),
		.rtm_table = RT_TABLE_MAIN,
		.rtm_protocol = RTPROT_STATIC,
		.rtm_type = RTN_UNICAST,
		.rtm_flags = RTNH_F_ONLINK,
	};
	put_address(&message, RTA_GATEWAY, gateway);
	mnl_attr_put_u32(message.header, RTA_OIF, ifindex);
	mnl_attr_put_u32(message.header, RTA_PRIORITY, metric);
	return exchange(socket, &message, NULL, NULL);
}

static int
on_route(const struct nlmsghdr *header, void *argument)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(header);
	const struct attributes attributes = read_attributes(header, sizeof(*info));
	const struct nlattr *other_family = attributes.of[RTA_VIA];
	struct route *route = argument;

	/* The kernel has already chosen among several paths, and looked next hop objects up. */
	if (info->rtm_type == RTN_UNICAST && attributes.of[RTA_ENCAP] == NULL)
		route->ifindex = read_u32(attributes.of[RTA_OIF]);
	route->mtu = read_u32(read_nested(attributes.of[RTA_METRICS]).of[RTAX_MTU]);
	read_address(attributes.of[RTA_GATEWAY], &route->via);
	if (other_family != NULL &&
	    mnl_attr_get_payload_len(other_family) == sizeof(struct rtvia) + sizeof(route->via))
		route->via = ip_from_v6(
			((const struct rtvia *)mnl_attr_get_payload(other_family))->rtvia_addr);
	return MNL_CB_OK;
}

int
netlink_get_route(struct mnl_socket *socket, int ifindex, const struct ip_addr *destination,
		  const struct ip_addr *source, struct route *route)
{
	struct message message;
	struct rtmsg *query = begin(&message, RTM_GETROUTE, NLM_F_ACK, sizeof(*query));

	*query = (struct rtmsg){.rtm_family = family_of(destination),
				.rtm_dst_len = 8 * ip_size(destination)};
	put_address(&message, RTA_DST, destination);
	if (!ip_is_unspecified(source)) {
		query->rtm_src_len = query->rtm_dst_len;
		put_address(&message, RTA_SRC, source);
	}
	if (ifindex != 0)
		mnl_attr_put_u32(message.header, RTA_OIF, ifindex);
	*route = (struct route){.via = *destination};

	int rc = exchange(socket, &message, on_route, route);

	return rc == 0 && route->ifindex == 0 ? -ENOTSUP : rc;
}

static int
on_station(const struct nlmsghdr *header, void *member)
{
	*(int *)member = ((const struct ndmsg *)mnl_nlmsg_get_payload(header))->ndm_ifindex;
	return MNL_CB_OK;
}

int
netlink_find_station(struct mnl_socket *socket, int bridge, const uint8_t *mac)
{
	struct message message;
	struct ndmsg *query = begin(&message, RTM_GETNEIGH, NLM_F_ACK, sizeof(*query));
	int member = -ENOENT;

	query->ndm_family = AF_BRIDGE;
	mnl_attr_put(message.header, NDA_LLADDR, MAC_LEN, mac);
	mnl_attr_put_u32(message.header, NDA_MASTER, bridge);
	return exchange(socket, &message, on_station, &member) ?: member;
}

int
netlink_use_neighbour(struct mnl_socket *socket, int ifindex, const struct ip_addr *addr,
		      const uint8_t *mac)
{
	struct message message;
	struct ndmsg *neighbour =
		begin(&message, RTM_NEWNEIGH, change_flags(true), sizeof(*neighbour));

	*neighbour = (struct ndmsg){
		.ndm_family = family_of(addr),
		.ndm_ifindex = ifindex,
		.ndm_state = mac != NULL ? NUD_PERMANENT : NUD_NONE,
		.ndm_flags = mac != NULL ? 0 : NTF_USE,
	};
	put_address(&message, NDA_DST, addr);
	if (mac != NULL)
		mnl_attr_put(message.header, NDA_LLADDR, MAC_LEN, mac);
	return exchange(socket, &message, NULL, NULL);
}

static int
on_neighbour(const struct nlmsghdr *header, void *argument)
{
	const struct ndmsg *info = mnl_nlmsg_get_payload(header);
	struct neighbour *neighbour = argument;

	neighbour->known =
		read_mac(read_attributes(header, sizeof(*info)).of[NDA_LLADDR], neighbour->mac);
	neighbour->resolving = info->ndm_state & NUD_INCOMPLETE;
	neighbour->stale = info->ndm_state & NUD_STALE;
	return MNL_CB_OK;
}

int
netlink_get_neighbour(struct mnl_socket *socket, int ifindex, const struct ip_addr *addr,
		      struct neighbour *neighbour)
{
	struct message message;
	struct ndmsg *info = begin(&message, RTM_GETNEIGH, NLM_F_ACK, sizeof(*info));

	*neighbour = (struct neighbour){0};
	*info = (struct ndmsg){.ndm_family = family_of(addr), .ndm_ifindex = ifindex};
	put_address(&message, NDA_DST, addr);
	return exchange(socket, &message, on_neighbour, neighbour);
}
