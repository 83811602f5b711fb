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

/* Sorts IPv4 before IPv6, and a prefix before all the prefixes that it contains. */
static int
compare_peers(const void *left, const void *right)
{
	const struct ip_prefix *a = left, *b = right;

	return ORDER(ip_is_v4(&b->addr), ip_is_v4(&a->addr)) ?: ip_compare(&a->addr, &b->addr) ?: ORDER(a->length, b->length);
}

/*
 * Sorts a sender's sessions from wildcards to exact values, so that the last match is the closest.
 */
static int
compare_provisions(const void *left, const void *right)
{
	const struct provision *a = left, *b = right;

	return ip_compare(&a->sender, &b->sender) ?: ORDER(a->ssid, b->ssid) ?: ORDER(a->sender_port, b->sender_port)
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
	[RULES_ADDRESSES] = {"addresses and groups", 1024, sizeof(struct local_address),
			     compare_addresses},
	[RULES_PEERS] = {"peers", 65536, sizeof(struct peer), compare_peers},
	[RULES_PROVISIONS] = {"provisioned sessions", 65536, sizeof(struct provision),
			      compare_provisions},
	[RULES_KEYS] = {"keys", 4096, sizeof(struct key), table_compare_names},
	[RULES_NEXT_HOPS] = {"next hops", MAX_NEXT_HOPS, sizeof(struct next_hop),
			     compare_next_hops},
	[RULES_NEGOTIATED] = {"TWAMP sessions", 65535, sizeof(struct negotiated),
			      compare_negotiated},
	[RULES_SENDER_PORTS] = {"senders", 64, sizeof(struct sender_ports), compare_sender_ports},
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

int
rules_copy(struct rules *to, const struct rules *from)
{
	int rc = 0;

	*to = *from;
	to->policies = NULL;
	to->enclosing = NULL;
	for (size_t i = 0; i < RULES_TABLES; i++)
		if (table_copy(&to->tables[i], &from->tables[i]) < 0)
			rc = -ENOMEM;
	return rc;
}

void
rules_free(struct rules *rules)
{
	for (size_t i = 0; i < RULES_TABLES; i++)
		table_clear(&rules->tables[i]);
	free(rules->policies);
	free(rules->enclosing);
}

const struct key *
rules_key(const struct rules *rules, const char *name)
{
	return name[0] == '\0' ? NULL : table_find(&rules->tables[RULES_KEYS], name);
}

static struct policy
make_policy(const struct rules *rules, const struct settings *settings,
	    const struct rule_buckets *buckets)
{
	struct policy policy = {
		.dscp = settings->dscp,
		.max_delay_ns = settings->max_delay_ns,
		.burst = settings->burst,
		.ecn = settings->ecn,
		.reply_dscp = settings->reply_dscp,
		.settings = settings,
		.buckets = (struct rule_buckets *)buckets,
	};

	if (settings->rate.packets_per_s != 0)
		policy.price = price_of_packet_rate(settings->rate.packets_per_s);
	else if (settings->rate.bits_per_s != 0)
		policy.price = price_of_bit_rate(settings->rate.bits_per_s);
	for (size_t i = 0; i < KEYS_AT_ONCE; i++) {
		policy.auth[i] = rules_key(rules, settings->auth.names[i]);
		policy.hmac_tlv[i] = rules_key(rules, settings->hmac_tlv.names[i]);
	}
	return policy;
}

/*
 * Goes from a peer's policy through ever shorter enclosing prefixes, to the first that holds addr.
 * That takes at most 129 steps.
 */
static uint32_t
widen_to_hold(const struct rules *rules, uint32_t policy, const struct ip_addr *addr)
{
	while (policy != 0 && !prefix_contains(rules->tables[RULES_PEERS].items[policy - 1], addr))
		policy = rules->enclosing[policy];
	return policy;
}

uint32_t
rules_peer_policy(const struct rules *rules, const struct ip_addr *sender)
{
	const struct ip_prefix past_sender = {*sender, UINT8_MAX};

	return widen_to_hold(rules, table_lower_bound(&rules->tables[RULES_PEERS], &past_sender),
			     sender);
}

static void
index_udp_ports(struct rules *rules)
{
	const struct negotiated *negotiated;
	const struct sender_ports *range;
	const struct listener *listener;

	memset(rules->udp_listeners, LISTENER_NONE, sizeof(rules->udp_listeners));
	TABLE_FOREACH(negotiated, &rules->tables[RULES_NEGOTIATED])
		rules->udp_listeners[negotiated->receiver_port] = LISTENER_TWAMP_TEST;
	TABLE_FOREACH(range, &rules->tables[RULES_SENDER_PORTS])
		memset(rules->udp_listeners + range->first, LISTENER_SENDER,
		       range->last - range->first + 1);
	TABLE_FOREACH(listener, &rules->tables[RULES_LISTENERS])
		if (listener->protocol == IPPROTO_UDP)
			rules->udp_listeners[listener->port] = listener->kind;
}

int
rules_seal(struct rules *rules)
{
	const struct table *peers = &rules->tables[RULES_PEERS];
	const struct table *provisions = &rules->tables[RULES_PROVISIONS];

	free(rules->policies);
	free(rules->enclosing);
	rules->policies = calloc(1 + peers->count + provisions->count, sizeof(*rules->policies));
	rules->enclosing = calloc(1 + peers->count, sizeof(*rules->enclosing));
	if (rules->policies == NULL || rules->enclosing == NULL)
		return -ENOMEM;

	rules->has_keyed_provisions = false;
	/* The defaults have no rate and allow no trains, so they need no buckets. */
	rules->policies[0] = make_policy(rules, &default_settings, NULL);
	for (size_t i = 0; i < peers->count; i++) {
		const struct peer *peer = peers->items[i];

		rules->policies[i + 1] = make_policy(rules, &peer->settings, &peer->buckets);
		rules->enclosing[i + 1] = widen_to_hold(rules, i, &peer->prefix.addr);
	}
	for (size_t i = 0; i < provisions->count; i++) {
		const struct provision *provision = provisions->items[i];

		rules->policies[rules_provision_policy(rules, i)] =
			make_policy(rules, &provision->settings, &provision->buckets);
		rules->has_keyed_provisions |= provision->settings.auth.names[0][0] != '\0';
	}
	index_udp_ports(rules);
	return 0;
}

int
rules_put_address(struct rules *rules, const struct local_address *address, struct cause *cause)
{
	struct table *addresses = &rules->tables[RULES_ADDRESSES];

	for (size_t i = addresses->count; i-- > 0 && addresses->count == addresses->type->limit;) {
		const struct local_address old = *(const struct local_address *)addresses->items[i];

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
		if (prefix_contains(prefix, host->items[i]))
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
	const struct local_address *ours, *best = NULL;
	int best_rank = 0;

	TABLE_FOREACH(ours, &rules->tables[RULES_ADDRESSES]) {
		bool here = ours->port == port && (ours->vlan == vlan || ours->vlan == VLAN_ANY);
		int rank = here ? rank_source(ours, peer) : 0;

		if (rank > best_rank) {
			best = ours;
			best_rank = rank;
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
