/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/filters.h"

#include <rte_flow.h>

#include "base/log.h"
#include "control/ports/vlans.h"
#include "dataplane/nic/flow.h"

struct flow_rule {
	struct flow_match match;
	struct rte_flow *flow;
};

static int
compare_matches(const void *left, const void *right)
{
	const struct flow_match *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->free_bits, b->free_bits) ?: ORDER(a->protocol, b->protocol) ?: ORDER(a->vlan, b->vlan) ?: memcmp(&a->addr, &b->addr, sizeof(a->addr));
}

static int
compare_macs(const void *left, const void *right)
{
	return memcmp(left, right, MAC_LEN);
}

static const struct table_type flow_type = {"flow rules on a port", MAX_FLOW_RULES,
					    sizeof(struct flow_rule), compare_matches};
static const struct table_type group_type = {"multicast filters", MAX_MULTICAST_FILTERS, MAC_LEN,
					     compare_macs};

static int
add_flow(struct port *port, const struct flow_match *match, struct cause *cause)
{
	if (table_find(&port->state.flows, match) != NULL)
		return 0;

	const struct flow_rule rule = {*match, flow_add(port, match, cause)};

	if (rule.flow == NULL) {
		cause_prepend(cause, "port %u refuses a flow rule for port %u of %s: ", port->id,
			      match->port, ip_format(&match->addr).text);
		return -EIO;
	}

	int rc = table_put(&port->state.flows, &rule, cause);

	if (rc < 0)
		rte_flow_destroy(port->id, rule.flow, &(struct rte_flow_error){0});
	return rc;
}

/* Covers a range of ports with aligned blocks whose sizes are powers of two: at most thirty. */
static int
list_range(struct table *wanted, const struct port *port, struct flow_match match, uint32_t first,
	   uint32_t last, struct cause *cause)
{
	int rc = 0;

	for (; first <= last && rc == 0; first += 1U << match.free_bits) {
		match.port = first;
		match.free_bits =
			MIN(rte_bsf32(first | 1U << 16), rte_fls_u32(last - first + 1) - 1U);
		rc = table_put(wanted, &(struct flow_rule){.match = flow_widen(port, match)},
			       cause);
	}
	return rc;
}

static int
list_address(struct table *wanted, const struct port *port, const struct rules *rules,
	     const struct local_address *address, struct cause *cause)
{
	struct flow_match match = {
		.addr = address->prefix.addr, .vlan = address->vlan, .protocol = IPPROTO_UDP};
	const struct sender_ports *range;
	const struct negotiated *session;
	const struct listener *listener;
	int rc = 0;

	TABLE_FOREACH(range, &rules->tables[RULES_SENDER_PORTS])
		rc = rc ?: list_range(wanted, port, match, range->first, range->last, cause);
	TABLE_FOREACH(session, &rules->tables[RULES_NEGOTIATED])
		if (rc == 0 && ip_equal(&session->receiver, &match.addr))
			rc = list_range(wanted, port, match, session->receiver_port,
					session->receiver_port, cause);
	TABLE_FOREACH(listener, &rules->tables[RULES_LISTENERS]) {
		match.protocol = listener->protocol;
		rc = rc ?: list_range(wanted, port, match, listener->port, listener->port, cause);
	}
	return rc;
}

/* Lists the flow rules that a port needs. The caller clears the table, even on failure. */
static int
list_flows(struct table *wanted, const struct port *port, const struct rules *rules,
	   struct cause *cause)
{
	const struct local_address *address;
	int rc = 0;

	*wanted = (struct table){.type = &flow_type};
	TABLE_FOREACH(address, &rules->tables[RULES_ADDRESSES])
		if (rc == 0 && address->port == port->id)
			rc = list_address(wanted, port, rules, address, cause);
	return rc;
}

int
filters_acquire(struct port *port, const struct rules *rules, struct cause *cause)
{
	const struct flow_rule *rule;
	struct table wanted;

	if (!port->steered)
		return 0;

	int rc = list_flows(&wanted, port, rules, cause);

	port->state.flows.type = &flow_type;
	TABLE_FOREACH(rule, &wanted)
		rc = rc ?: add_flow(port, &rule->match, cause);
	table_clear(&wanted);
	return rc;
}

static void
keep_only(struct port *port, const struct table *wanted)
{
	struct table *flows = &port->state.flows;

	for (size_t i = flows->count; i-- > 0;) {
		const struct flow_rule rule = *(const struct flow_rule *)table_at(flows, i);

		if (table_find(wanted, &rule) != NULL)
			continue;
		rte_flow_destroy(port->id, rule.flow, &(struct rte_flow_error){0});
		table_remove(flows, &rule);
	}
}

static void
settle_flows(struct port *port, const struct rules *rules)
{
	struct table wanted;
	struct cause ignored;

	if (list_flows(&wanted, port, rules, &ignored) == 0)
		keep_only(port, &wanted);
	table_clear(&wanted);
}

/*
 * Adds a group's MAC address (RFC 1112, section 6.4; RFC 2464, section 7). Returns false if the
 * table is full.
 */
static bool
add_group(struct table *macs, const struct ip_addr *group)
{
	const uint8_t *tail = group->bytes + IP_V4_OFFSET;
	const uint8_t v4[MAC_LEN] = {0x01, 0x00, 0x5e, tail[1] & 0x7f, tail[2], tail[3]};
	const uint8_t v6[MAC_LEN] = {0x33, 0x33, tail[0], tail[1], tail[2], tail[3]};
	struct cause ignored;

	return table_put(macs, ip_is_v4(group) ? v4 : v6, &ignored) == 0;
}

/* Adds the solicited-node group (RFC 4291, section 2.7.1) for an address's last three octets. */
static bool
add_solicited_node(struct table *macs, const uint8_t *last)
{
	const struct ip_addr group = {{0xff, 0x02, [11] = 1, 0xff, last[0], last[1], last[2]}};

	return add_group(macs, &group);
}

static bool
list_groups(const struct port *port, const struct rules *rules, struct table *macs)
{
	/*
	 * IGMP and MLD queries go to the all-hosts groups. The host interface also has a link-local
	 * address, which ends like its MAC address.
	 */
	const struct ip_addr all_v4 = ip_from_v4((const uint8_t[]){224, 0, 0, 1});
	const struct ip_addr all_v6 = {{0xff, 0x02, [15] = 1}};
	bool fits = add_group(macs, &all_v4) && add_group(macs, &all_v6) &&
		    add_solicited_node(macs, port->mac + MAC_LEN - 3);
	const struct local_address *address;

	TABLE_FOREACH(address, &rules->tables[RULES_ADDRESSES]) {
		const struct ip_addr *addr = &address->prefix.addr;

		if (address->port != port->id || !fits)
			continue;
		if (ip_is_multicast(addr))
			fits = add_group(macs, addr);
		else if (!ip_is_v4(addr))
			fits = add_solicited_node(macs, addr->bytes + sizeof(addr->bytes) - 3);
	}
	return fits;
}

static bool
same_groups(const struct table *a, const struct table *b)
{
	bool same = a->count == b->count;

	for (size_t i = 0; i < a->count && same; i++)
		same = compare_macs(table_at(a, i), table_at(b, i)) == 0;
	return same;
}

static bool
program_groups(const struct port *port, const struct table *macs)
{
	struct rte_ether_addr list[MAX_MULTICAST_FILTERS];

	for (size_t i = 0; i < macs->count; i++)
		memcpy(&list[i], table_at(macs, i), MAC_LEN);
	return rte_eth_dev_set_mc_addr_list(port->id, list, macs->count) == 0;
}

/*
 * Lets in only our groups, so that other multicast traffic does not delay test packets. If the
 * driver cannot filter them, all multicast is let in.
 */
static void
settle_groups(struct port *port, const struct rules *rules)
{
	struct port_state *state = &port->state;
	struct table macs = {.type = &group_type};

	if (!list_groups(port, rules, &macs))
		table_clear(&macs);
	if (same_groups(&macs, &state->groups) && (macs.count > 0 || state->all_multicast)) {
		table_clear(&macs);
		return;
	}
	table_clear(&state->groups);
	state->groups = macs;

	bool all = macs.count == 0 || !program_groups(port, &macs);

	/* Ignore a failure: a driver that supports neither call does not filter multicast. */
	if (all != state->all_multicast)
		(all ? rte_eth_allmulticast_enable : rte_eth_allmulticast_disable)(port->id);
	state->all_multicast = all;
}

void
filters_settle(struct port *port, const struct rules *rules)
{
	if (port->steered) {
		settle_flows(port, rules);
	} else if (!port->setup.shared &&
		   (port->state.addresses.count == 0 ||
		    !table_is_same(&port->state.addresses, &rules->tables[RULES_ADDRESSES]))) {
		table_assign(&port->state.addresses, &rules->tables[RULES_ADDRESSES]);
		settle_groups(port, rules);
		vlans_settle(port, rules);
	}
}

void
filters_follow(struct port *port, const struct rules *rules)
{
	const struct table *sessions = &rules->tables[RULES_NEGOTIATED];
	struct cause cause;

	if (!port->steered || table_is_same(sessions, &port->state.sessions))
		return;
	table_assign(&port->state.sessions, sessions);
	if (filters_acquire(port, rules, &cause) < 0)
		log_warning("a negotiated session will get no packets: %s", cause.text);
	settle_flows(port, rules);
}

void
filters_release(struct port *port)
{
	keep_only(port, &(struct table){.type = &flow_type});
	table_clear(&port->state.flows);
	table_clear(&port->state.sessions);
	table_clear(&port->state.groups);
	table_clear(&port->state.addresses);
	memset(port->state.vlans, 0, sizeof(port->state.vlans));
}
