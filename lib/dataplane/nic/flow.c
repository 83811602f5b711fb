/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/nic/flow.h"

#include <rte_errno.h>
#include <rte_flow.h>

#include "base/log.h"
#include "wire/frame.h"
#include "wire/stamp.h"

/* Room for the value or the mask of any item that we use. */
union header {
	struct rte_flow_item_vlan vlan;
	struct rte_flow_item_ipv4 ipv4;
	struct rte_flow_item_ipv6 ipv6;
	struct rte_flow_item_udp udp;
	struct rte_flow_item_tcp tcp;
	struct rte_flow_item_sctp sctp;
};

/* A pattern has Ethernet, the VLAN tags, IP, the transport header and an end item. */
#define MAX_ITEMS (MAX_VLAN_TAGS + 4)

struct rule {
	unsigned int count;
	struct rte_flow_item items[MAX_ITEMS];
	union header values[MAX_ITEMS];
	union header masks[MAX_ITEMS];
	uint16_t queues[RTE_MAX_LCORE];
	struct rte_flow_action_rss rss;
	struct rte_flow_action_queue only_queue;
	struct rte_flow_action actions[2];
};

static const struct rte_flow_attr ingress = {.ingress = 1};

/* Adds an item that compares one field of its header. */
static void
match_field(struct rule *rule, enum rte_flow_item_type type, size_t offset, const void *value,
	    size_t size)
{
	unsigned int at = rule->count++;

	memcpy((char *)&rule->values[at] + offset, value, size);
	memset((char *)&rule->masks[at] + offset, 0xff, size);
	rule->items[at] = (struct rte_flow_item){
		.type = type, .spec = &rule->values[at], .mask = &rule->masks[at]};
}

static void
match_tag(struct rule *rule, uint16_t id)
{
	if (id == 0)
		return;
	match_field(rule, RTE_FLOW_ITEM_TYPE_VLAN, offsetof(struct rte_vlan_hdr, vlan_tci),
		    &(uint16_t){htobe16(id)}, sizeof(id));
	rule->masks[rule->count - 1].vlan.hdr.vlan_tci = htobe16(VLAN_ID_MASK);
}

static void
match_tags(struct rule *rule, uint32_t vlan)
{
	match_tag(rule, vlan >> VLAN_ID_BITS);
	if ((vlan & VLAN_ID_MASK) != FLOW_ANY_VLAN) {
		match_tag(rule, vlan & VLAN_ID_MASK);
		return;
	}
	rule->values[rule->count - 1].vlan.has_more_vlan = 1;
	rule->masks[rule->count - 1].vlan.has_more_vlan = 1;
}

/* Makes the last item, which is the IP header, compare the protocol too. */
static void
match_protocol(struct rule *rule, bool v4, uint8_t protocol)
{
	const size_t offset = v4 ? offsetof(struct rte_ipv4_hdr, next_proto_id)
				 : offsetof(struct rte_ipv6_hdr, proto);

	((uint8_t *)&rule->values[rule->count - 1])[offset] = protocol;
	((uint8_t *)&rule->masks[rule->count - 1])[offset] = UINT8_MAX;
}

static void
write_pattern(struct rule *rule, const struct flow_match *match)
{
	bool v4 = ip_is_v4(&match->addr);

	rule->items[rule->count++].type = RTE_FLOW_ITEM_TYPE_ETH;
	match_tags(rule, match->vlan);
	match_field(rule, v4 ? RTE_FLOW_ITEM_TYPE_IPV4 : RTE_FLOW_ITEM_TYPE_IPV6,
		    v4 ? offsetof(struct rte_ipv4_hdr, dst_addr)
		       : offsetof(struct rte_ipv6_hdr, dst_addr),
		    ip_bytes(&match->addr), ip_size(&match->addr));
	if (match->free_bits == FLOW_ANY_PORT) {
		match_protocol(rule, v4, match->protocol);
		return;
	}
	/* UDP, TCP and SCTP all have their destination port at the same offset. */
	match_field(rule,
		    match->protocol == IPPROTO_UDP   ? RTE_FLOW_ITEM_TYPE_UDP
		    : match->protocol == IPPROTO_TCP ? RTE_FLOW_ITEM_TYPE_TCP
						     : RTE_FLOW_ITEM_TYPE_SCTP,
		    UDP_DST_PORT, &(uint16_t){htobe16(match->port)}, sizeof(match->port));
	rule->masks[rule->count - 1].udp.hdr.dst_port = htobe16(UINT16_MAX << match->free_bits);
}

static void
write_actions(struct rule *rule, const struct port *port)
{
	if (port->rss_types == 0) {
		rule->actions[0] =
			(struct rte_flow_action){RTE_FLOW_ACTION_TYPE_QUEUE, &rule->only_queue};
		return;
	}
	for (uint16_t queue = 0; queue < port->setup.queues; queue++)
		rule->queues[queue] = queue;
	rule->rss = (struct rte_flow_action_rss){
		.types = port->rss_types, .queue_num = port->setup.queues, .queue = rule->queues};
	rule->actions[0] = (struct rte_flow_action){RTE_FLOW_ACTION_TYPE_RSS, &rule->rss};
}

struct flow_match
flow_widen(const struct port *port, struct flow_match match)
{
	const struct port_profile *profile = &port->setup.profile;

	if (profile->no_inner_vlan && (match.vlan & VLAN_ID_MASK) != 0)
		match.vlan |= FLOW_ANY_VLAN;
	if (profile->udp_tcp_only && match.protocol == IPPROTO_SCTP) {
		match.port = 0;
		match.free_bits = FLOW_ANY_PORT;
	}
	return match;
}

struct rte_flow *
flow_add(const struct port *port, const struct flow_match *match, struct cause *cause)
{
	struct rte_flow_error error = {0};
	struct rule rule;

	memset(&rule, 0, sizeof(rule));
	write_pattern(&rule, match);
	write_actions(&rule, port);

	struct rte_flow *flow =
		rte_flow_create(port->id, &ingress, rule.items, rule.actions, &error);

	if (flow == NULL)
		cause_write(cause, "%s", error.message ?: rte_strerror(rte_errno));
	else if (match->free_bits == FLOW_ANY_PORT)
		log_warning("port %u cannot steer SCTP by port, so the kernel gets no SCTP for %s",
			    port->id, ip_format(&match->addr).text);
	return flow;
}

/*
 * This creates a real rule, because rte_flow_validate() does not ask the kernel or the firmware,
 * and either may refuse.
 */
int
flow_try(const struct port *port, struct cause *cause)
{
	/* RFC 5737 keeps this address out of real traffic. */
	const struct flow_match match = {.addr = ip_from_v4((const uint8_t[]){192, 0, 2, 0}),
					 .port = STAMP_UDP_PORT,
					 .protocol = IPPROTO_UDP};
	struct rte_flow *flow = flow_add(port, &match, cause);

	if (flow == NULL)
		return -ENOTSUP;
	rte_flow_destroy(port->id, flow, &(struct rte_flow_error){0});
	return 0;
}
