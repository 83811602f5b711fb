/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/rules.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "wire/tlv.h"

static int
compare_listeners(const void *left, const void *right)
{
	const struct listener *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->protocol, b->protocol);
}

static int
compare_addresses(const void *left, const void *right)
{
	const struct local_address *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->vlan, b->vlan) ?: ip_compare(&a->prefix.addr, &b->prefix.addr);
}

/* Within a scope, sorts IPv4 before IPv6, and a prefix before all the prefixes that it contains. */
static int
compare_peers(const void *left, const void *right)
{
	const struct peer *one = left, *other = right;
	const struct ip_prefix *a = &one->prefix, *b = &other->prefix;

	return scope_compare(one->rule.scope, other->rule.scope) ?: ORDER(ip_is_v4(&b->addr), ip_is_v4(&a->addr)) ?: ip_compare(&a->addr, &b->addr) ?: ORDER(a->length, b->length);
}

/*
 * Sorts a sender's sessions from wildcards to exact values, so that the last match is the closest.
 */
static int
compare_provisions(const void *left, const void *right)
{
	const struct provision *a = left, *b = right;

	return ip_compare(&a->sender, &b->sender) ?: scope_compare(a->rule.scope, b->rule.scope) ?: ORDER(a->ssid, b->ssid) ?: ORDER(a->sender_port, b->sender_port)
		?: ORDER(a->reflector_port, b->reflector_port) ?: ip_compare(&a->reflector, &b->reflector);
}

static int
compare_next_hops(const void *left, const void *right)
{
	const struct next_hop *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->vlan, b->vlan) ?: ip_compare(&a->addr, &b->addr) ?: ORDER(a->routed, b->routed) ?: ip_compare(&a->source, &b->source);
}

static int
compare_host_addresses(const void *left, const void *right)
{
	return ip_compare(left, right);
}

static int
compare_path_mtus(const void *left, const void *right)
{
	const struct path_mtu *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->vlan, b->vlan) ?: ip_compare(&a->peer, &b->peer);
}

static int
compare_negotiated(const void *left, const void *right)
{
	const struct negotiated *a = left, *b = right;

	return ORDER(a->receiver_port, b->receiver_port) ?: ip_compare(&a->sender, &b->sender) ?: ip_compare(&a->receiver, &b->receiver) ?: ORDER(a->port, b->port) ?: ORDER(a->sender_port, b->sender_port);
}

static int
compare_sender_ports(const void *left, const void *right)
{
	const struct sender_ports *a = left, *b = right;

	return ORDER(a->last, b->last);
}

static const struct table_type table_types[RULES_TABLES] = {
	[RULES_LISTENERS] = {"listeners", 256, sizeof(struct listener), compare_listeners},
	[RULES_ADDRESSES] = {"addresses and groups", MAX_ADDRESSES, sizeof(struct local_address),
			     compare_addresses},
	[RULES_PEERS] = {"peers", 65536, sizeof(struct peer), compare_peers},
	[RULES_PROVISIONS] = {"provisioned sessions", 65536, sizeof(struct provision),
			      compare_provisions},
	[RULES_KEYS] = {"keys", 4096, sizeof(struct key), table_compare_names},
	[RULES_NEXT_HOPS] = {"next hops", MAX_NEXT_HOPS, sizeof(struct next_hop),
			     compare_next_hops},
	[RULES_NEGOTIATED] = {"TWAMP sessions", 65535, sizeof(struct negotiated),
			      compare_negotiated},
	[RULES_SENDER_PORTS] = {"ranges of source ports", UINT16_MAX, sizeof(struct sender_ports),
				compare_sender_ports},
	[RULES_HOST_ADDRESSES] = {"addresses of the host", MAX_HOST_ADDRESSES,
				  sizeof(struct ip_addr), compare_host_addresses},
	[RULES_PATH_MTUS] = {"path MTUs", 1024, sizeof(struct path_mtu), compare_path_mtus},
};

const struct table_type *
rules_table_type(enum rules_table table)
{
	return &table_types[table];
}

void
rules_init(struct rules *rules)
{
	*rules = (struct rules){
		.sync_source = SYNC_SOURCE_NTP,
		.session_timeout_ns = 900 * NS_PER_S, /* REFWAIT (RFC 5357, section 4.2) */
		/* This volume allows the longest train of full-size replies. */
		.train_limit = {.bits_per_s = 1000000000, .bytes = 128000000},
	};
	for (size_t i = 0; i < RULES_TABLES; i++)
		rules->tables[i].type = &table_types[i];
}

void
rules_copy(struct rules *to, const struct rules *from)
{
	*to = *from;
	for (size_t i = 0; i < RULES_TABLES; i++)
		to->tables[i] = table_share(&from->tables[i]);
	to->sealed.policies = policies_share(from->sealed.policies);
	to->sealed.peers = table_share(&from->sealed.peers);
	to->sealed.provisions = table_share(&from->sealed.provisions);
	to->sealed.keys = table_share(&from->sealed.keys);
}

void
rules_free(struct rules *rules)
{
	for (size_t i = 0; i < RULES_TABLES; i++)
		table_clear(&rules->tables[i]);
	policies_release(rules->sealed.policies);
	table_clear(&rules->sealed.peers);
	table_clear(&rules->sealed.provisions);
	table_clear(&rules->sealed.keys);
}

const struct key *
rules_key(const struct rules *rules, const char *name)
{
	return name[0] == '\0' ? NULL : table_find(&rules->tables[RULES_KEYS], name);
}

static uint8_t
common_length(const struct ip_addr *a, const struct ip_addr *b)
{
	const uint64_t high = load_be64(a->bytes) ^ load_be64(b->bytes);
	const uint64_t low = load_be64(a->bytes + 8) ^ load_be64(b->bytes + 8);

	if (high != 0)
		return __builtin_clzll(high);
	return low != 0 ? 64 + __builtin_clzll(low) : 128;
}

/*
 * Looks at the last prefix that sorts no later than the wanted one. If that does not hold it, the
 * answer must hold both, so the search goes on with the bits that they share. Each step is shorter.
 */
const struct peer *
rules_longest_prefix(const struct rules *rules, struct scope scope, struct ip_prefix prefix)
{
	const struct table *peers = &rules->tables[RULES_PEERS];
	struct peer key; /* only what is compared is set, since the rest is large */

	key.rule.scope = scope;
	for (;;) {
		key.prefix = (struct ip_prefix){prefix.addr, prefix.length + 1};

		const struct peer *last = table_at(peers, table_lower_bound(peers, &key) - 1);

		if (last == NULL || scope_compare(last->rule.scope, scope) != 0 ||
		    ip_is_v4(&last->prefix.addr) != ip_is_v4(&prefix.addr))
			return NULL;

		const uint8_t common = common_length(&last->prefix.addr, &prefix.addr);

		if (common >= last->prefix.length)
			return last;
		prefix = prefix_network(&(struct ip_prefix){prefix.addr, common});
	}
}

const struct peer *
rules_find_peer(const struct rules *rules, struct scope scope, const struct ip_addr *sender)
{
	const struct table *peers = &rules->tables[RULES_PEERS];
	const struct peer *last = table_at(peers, peers->count - 1);

	/* Narrower scopes sort later, so the last rule shows which kinds need no search. */
	if (last == NULL)
		return NULL;
	if (last->rule.scope.vlan == 0)
		scope = scope_widen(scope, scope_kind(last->rule.scope));
	SCOPE_KINDS_FOREACH(kind, scope) {
		const struct peer *found = rules_longest_prefix(rules, scope_widen(scope, kind),
								(struct ip_prefix){*sender, 128});

		if (found != NULL)
			return found;
	}
	return NULL;
}

void
rules_index_ports(struct rules *rules)
{
	const struct table *sessions = &rules->tables[RULES_NEGOTIATED];
	const struct sender_ports *range;
	const struct listener *listener;
	struct negotiated next = {0};

	memset(rules->udp_listeners, LISTENER_NONE, sizeof(rules->udp_listeners));
	/* Many sessions may have one port, so go from each port straight to the next. */
	for (const struct negotiated *session = table_at(sessions, 0); session != NULL;
	     session = next.receiver_port != 0
			       ? table_at(sessions, table_lower_bound(sessions, &next))
			       : NULL) {
		rules->udp_listeners[session->receiver_port] = LISTENER_TWAMP_TEST;
		next.receiver_port = session->receiver_port + 1;
	}
	TABLE_FOREACH(range, &rules->tables[RULES_SENDER_PORTS])
		memset(rules->udp_listeners + range->first, LISTENER_SENDER,
		       range->last - range->first + 1);
	TABLE_FOREACH(listener, &rules->tables[RULES_LISTENERS])
		if (listener->protocol == IPPROTO_UDP)
			rules->udp_listeners[listener->port] = listener->kind;
}

int
rules_put_address(struct rules *rules, const struct local_address *address, struct cause *cause)
{
	struct table *addresses = &rules->tables[RULES_ADDRESSES];

	for (size_t i = addresses->count; i-- > 0 && addresses->count == addresses->type->limit;) {
		const struct local_address old =
			*(const struct local_address *)table_at(addresses, i);

		if (old.learned)
			table_remove(addresses, &old);
	}
	return table_put(addresses, address, cause);
}

bool
rules_port_owns(const struct rules *rules, uint16_t port, uint32_t vlan, const struct ip_addr *addr)
{
	const struct local_address on_vlan = {.prefix.addr = *addr, .port = port, .vlan = vlan};
	const struct local_address on_any = {.prefix.addr = *addr, .port = port, .vlan = VLAN_ANY};
	const struct table *addresses = &rules->tables[RULES_ADDRESSES];

	return table_find(addresses, &on_vlan) != NULL || table_find(addresses, &on_any) != NULL;
}

bool
rules_port_has(const struct rules *rules, uint16_t port, uint32_t vlan, const struct ip_addr *addr)
{
	return rules_port_owns(rules, port, vlan, addr) ||
	       (rules->ports[port].shared &&
		table_find(&rules->tables[RULES_HOST_ADDRESSES], addr) != NULL);
}

bool
rules_port_has_mac(const struct port_rules *port, const uint8_t *mac)
{
	bool ours =
		!port->hears_others || mac_is_group(mac) || memcmp(mac, port->mac, MAC_LEN) == 0;

	for (unsigned int i = 0; i < port->other_mac_count && !ours; i++)
		ours = memcmp(mac, port->other_macs[i], MAC_LEN) == 0;
	return ours;
}

struct path_mtu
rules_path_mtu_key(const struct rules *rules, uint16_t port, uint32_t vlan,
		   const struct ip_addr *peer)
{
	return rules->ports[port].shared ? (struct path_mtu){*peer, VLAN_ANY, MAX_PORTS, 0}
					 : (struct path_mtu){*peer, vlan, port, 0};
}

bool
rules_node_has(const struct rules *rules, const struct ip_prefix *prefix)
{
	const struct table *host = &rules->tables[RULES_HOST_ADDRESSES];
	const size_t at = table_lower_bound(host, &prefix->addr);
	const struct local_address *ours;

	/* The prefix may have bits set beyond its length, so look on both sides. */
	for (size_t i = at > 0 ? at - 1 : 0; i <= at && i < host->count; i++)
		if (prefix_contains(prefix, table_at(host, i)))
			return true;

	TABLE_FOREACH(ours, &rules->tables[RULES_ADDRESSES])
		if (!ip_is_multicast(&ours->prefix.addr) &&
		    prefix_contains(prefix, &ours->prefix.addr))
			return true;
	return false;
}

/*
 * Ranks an address as a source for reaching a peer: the same subnet is best, then the same scope,
 * then the same family. Returns 0 if it is unusable.
 */
static int
rank_source(const struct local_address *ours, const struct ip_addr *peer)
{
	const struct ip_addr *addr = &ours->prefix.addr;

	if (ip_is_multicast(addr) || ip_is_v4(addr) != ip_is_v4(peer))
		return 0;
	if (prefix_contains(&ours->prefix, peer))
		return 3;
	return ip_is_v6_link_local(addr) == ip_is_v6_link_local(peer) ? 2 : 1;
}

const struct local_address *
rules_source_for(const struct rules *rules, uint16_t port, uint32_t vlan,
		 const struct ip_addr *peer)
{
	const struct table *addresses = &rules->tables[RULES_ADDRESSES];
	const uint32_t vlans[] = {vlan, VLAN_ANY};
	const struct local_address *ours, *best = NULL;
	int best_rank = 0;

	for (size_t i = 0; i < ARRAY_SIZE(vlans); i++) {
		const struct local_address first = {.port = port, .vlan = vlans[i]};

		TABLE_FOREACH_FROM(ours, addresses, table_lower_bound(addresses, &first)) {
			if (ours->port != port || ours->vlan != vlans[i])
				break;

			const int rank = rank_source(ours, peer);

			if (rank > best_rank) {
				best = ours;
				best_rank = rank;
			}
		}
	}
	return best;
}

const struct local_address *
rules_subnet_of(const struct rules *rules, uint16_t port, uint32_t vlan, const struct ip_addr *addr)
{
	const struct local_address *ours = rules_source_for(rules, port, vlan, addr);

	return ours != NULL && prefix_contains(&ours->prefix, addr) ? ours : NULL;
}
