/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Everything that decides how a packet is answered. The control lcore edits a copy, seals it and
 * publishes it; workers only read sealed rules.
 */
#pragma once

#include "base/table.h"
#include "reflect/policies.h"
#include "twamp/test_packet.h"
#include "wire/stamp.h"

#define MAX_PORTS 32
#define MAX_PORT_MACS 16
#define MAX_ADDRESSES 16384
#define MAX_HOST_ADDRESSES 4096
#define MAX_NEXT_HOPS 4096

/* An address with this VLAN is ours whatever tags a frame has. */
#define VLAN_ANY UINT32_MAX

enum listener_kind {
	LISTENER_NONE,
	LISTENER_STAMP,
	LISTENER_TWAMP_LIGHT,
	LISTENER_TWAMP_LIGHT_DSCP_ECN,
	LISTENER_TWAMP_TEST, /* a port that only negotiated sessions use */
	LISTENER_HOST,       /* the host interface takes its packets, as it does for TCP */
	LISTENER_SERVICE,    /* a service of the worker takes them */
	LISTENER_SENDER,     /* a source port of one of our own Session-Senders */
};

static inline bool
listener_reflects(enum listener_kind kind)
{
	return kind >= LISTENER_STAMP && kind <= LISTENER_TWAMP_TEST;
}

struct listener {
	uint16_t port;
	uint8_t protocol; /* IPPROTO_ */
	uint8_t kind;
	bool implied;     /* added for another listener, and not by a command */
	const char *name; /* what it serves, as `listen add` spells it */
};

/** An address, or a multicast group, of a port. */
struct local_address {
	struct ip_prefix prefix;
	uint16_t port;
	uint32_t vlan; /* as envelope_vlan() gives it */
	bool learned;  /* from the kernel's interface, not from a command */
};

/** What a peer rule and a provisioned session have in common. Each starts with this. */
struct rule {
	struct settings settings; /* a provisioned session has its peer's, under those given */
	uint64_t given;           /* a bit for each setting that was written */
	struct scope scope;

	/* These are set by rules_seal(). */
	uint32_t id;
	struct rule_buckets buckets;
};

struct peer {
	struct rule rule;
	struct ip_prefix prefix;
};

/** A provisioned session. Beyond the sender's address, a zero field matches anything. */
struct provision {
	struct rule rule;
	struct ip_addr sender;
	struct ip_addr reflector;
	uint16_t sender_port;
	uint16_t reflector_port;
	uint16_t ssid;
};

/** A running TWAMP test session. */
struct negotiated {
	struct ip_addr sender;
	struct ip_addr receiver;
	uint16_t sender_port; /* 0: any */
	uint16_t receiver_port;
	uint16_t port;
	uint16_t serial; /* replaces the SSID, so that each session has its own state */
	uint32_t vlan;
	struct twamp_test test;
	/* Workers record the last packet's steady time, and its VLAN << 16 | source port. */
	_Atomic int64_t last_packet_ns;
	_Atomic uint64_t last_flow;
};

/** The source ports of a Session-Sender, and where its replies are passed to. */
struct sender_ports {
	uint16_t first;
	uint16_t last;
	void *inbox;
	uint32_t pooled_on; /* if they are a worker's pool, a bit for each port that uses it */
};

/** Where frames for an address go. Only routed or redirected replies, and senders, need one. */
struct next_hop {
	struct ip_addr addr;
	struct ip_addr source; /* of a routed reply, if it is known; routes can depend on it */
	uint32_t vlan;
	uint16_t port;
	bool routed; /* it may lie beyond any port, and not only beyond `port` */

	/* A worker that asks for it says on whose behalf; see base/shares.h. */
	bool favoured;
	uint64_t asker;

	bool reachable;
	uint8_t mac[MAC_LEN];

	/* These are set only if it is routed. */
	bool as_arrived; /* the route is simply back to where the request came from */
	uint8_t source_mac[MAC_LEN];
	uint16_t egress_port;
	uint16_t mtu;
	uint32_t egress_vlan;
};

/** The largest packet that reaches a peer, as a router has told us by ICMP. */
struct path_mtu {
	struct ip_addr peer;
	uint32_t vlan;
	uint16_t port;
	uint16_t mtu;
};

struct port_rules {
	uint8_t mac[MAC_LEN];
	uint16_t mtu;
	uint16_t micro_session_id; /* 0: the port's number plus one */
	bool reassembles;          /* a packet longer than the MTU came in fragments */
	bool partial_checksums;    /* Linux may leave UDP checksums unfinished */
	bool shared;               /* an --iface port, which also answers at the host's addresses */
	bool hears_others;         /* it gets frames for other stations' MAC addresses */
	uint8_t other_mac_count;
	uint8_t other_macs[MAX_PORT_MACS - 1][MAC_LEN]; /* of the devices that are stacked on it */
};

#define REPLY_PATHS "arrival|route"

enum reply_path {
	REPLY_PATH_ARRIVAL,
	REPLY_PATH_ROUTE,
};

enum rules_table {
	RULES_LISTENERS,
	RULES_ADDRESSES,
	RULES_PEERS,
	RULES_PROVISIONS,
	RULES_KEYS,
	RULES_NEXT_HOPS,
	RULES_NEGOTIATED,
	RULES_SENDER_PORTS,
	RULES_HOST_ADDRESSES, /* of struct ip_addr */
	RULES_PATH_MTUS,
	RULES_TABLES,
};

struct rules {
	/* Changes whenever what a session has cached may be out of date. Never 0 once published. */
	uint32_t generation;
	uint16_t port_count;
	uint8_t sync_source; /* reported while the clock is synchronised */
	uint8_t reply_path;
	int64_t session_timeout_ns;
	struct train_limit train_limit; /* for the whole process */
	struct shared_bucket *train_bucket;
	struct replays *replays;
	uint16_t
		first_test_port; /* the range that TWAMP-Control hands out, or 0 without a server */
	uint16_t last_test_port;
	struct port_rules ports[MAX_PORTS];
	struct table tables[RULES_TABLES];

	/* Made by rules_seal(). A copy keeps them, so that sealing it only follows its changes. */
	struct {
		struct policy_pages *policies;
		struct table peers; /* these three are the tables that the policies point into */
		struct table provisions;
		struct table keys;
		uint32_t keyed_provisions;
	} sealed;
	uint8_t udp_listeners[UINT16_MAX + 1];
};

/** Returns a table's name, limit, item size and order. */
const struct table_type *rules_table_type(enum rules_table table);

/** Initialises unsealed rules with the defaults and empty tables. */
void rules_init(struct rules *rules);

/** Makes a copy that shares all that it can. It needs rules_free(). */
void rules_copy(struct rules *to, const struct rules *from);

/** Makes `udp_listeners` from the tables. */
void rules_index_ports(struct rules *rules);

/** Frees the tables and the indexes, but not the structure itself. */
void rules_free(struct rules *rules);

static inline bool
rules_is_test_port(const struct rules *rules, uint16_t port)
{
	return port != 0 && port >= rules->first_test_port && port <= rules->last_test_port;
}

/** Returns true if a datagram for this port is probably a test packet, even with no listener. */
static inline bool
rules_expect_tests_at(const struct rules *rules, uint16_t port)
{
	return port == STAMP_UDP_PORT || rules_is_test_port(rules, port);
}

/** Returns the key with this name, or NULL. */
const struct key *rules_key(const struct rules *rules, const char *name);

/** Returns the policy of a rule that the sealed rules have. */
static inline const struct policy *
rules_policy(const struct rules *rules, uint32_t id)
{
	return policies_at(rules->sealed.policies, id);
}

/** Returns the rule that a policy was made from: a struct peer, a struct provision or neither. */
static inline const struct rule *
policy_rule(const struct policy *policy)
{
	return (const struct rule *)((const char *)policy->buckets -
				     offsetof(struct rule, buckets));
}

/** Returns the peer rule of exactly this scope with the longest prefix that holds this, or NULL. */
const struct peer *rules_longest_prefix(const struct rules *rules, struct scope scope,
					struct ip_prefix prefix);

/** Returns a sender's peer rule: the narrowest scope wins, then the longest prefix. Or NULL. */
const struct peer *rules_find_peer(const struct rules *rules, struct scope scope,
				   const struct ip_addr *sender);

/** Returns the policy of that rule, or the default one. The rules must be sealed. */
static inline const struct policy *
rules_peer_policy(const struct rules *rules, struct scope scope, const struct ip_addr *sender)
{
	const struct peer *peer = rules_find_peer(rules, scope, sender);

	return rules_policy(rules, peer != NULL ? peer->rule.id : RULE_DEFAULT);
}

/** Adds a configured address or group. In a full table it takes the place of a learned one. */
int rules_put_address(struct rules *rules, const struct local_address *address,
		      struct cause *cause);

/** Returns true if this address or group is the port's own, on this VLAN. */
bool rules_port_owns(const struct rules *rules, uint16_t port, uint32_t vlan,
		     const struct ip_addr *addr);

/** Returns true if a port answers at an address: its own or, like Linux, any of its host's. */
bool rules_port_has(const struct rules *rules, uint16_t port, uint32_t vlan,
		    const struct ip_addr *addr);

/** Returns true if a frame with this destination MAC address is meant for the port. */
bool rules_port_has_mac(const struct port_rules *port, const uint8_t *mac);

/** Returns the key for a peer's path MTU. All --iface ports have one host, and so one key. */
struct path_mtu rules_path_mtu_key(const struct rules *rules, uint16_t port, uint32_t vlan,
				   const struct ip_addr *peer);

/** Returns true if any port has a unicast address within the prefix. */
bool rules_node_has(const struct rules *rules, const struct ip_prefix *prefix);

/** Returns the port's address whose subnet holds addr, or NULL. */
const struct local_address *rules_subnet_of(const struct rules *rules, uint16_t port, uint32_t vlan,
					    const struct ip_addr *addr);

/** Returns the port's best unicast address for reaching a peer, or NULL. */
const struct local_address *rules_source_for(const struct rules *rules, uint16_t port,
					     uint32_t vlan, const struct ip_addr *peer);
