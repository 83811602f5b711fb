/* SPDX-License-Identifier: BSD-3-Clause */
/* How a sender is treated: the settings that an operator writes, and the policy they add up to. */
#pragma once

#include "base/bucket.h"
#include "crypto/hmac.h"
#include "reflect/scope.h"
#include "wire/addr.h"
#include "wire/tos.h"

#define NAME_SIZE 33

/* A peer may have two keys, so that a key can be replaced without losing packets. */
#define KEYS_AT_ONCE 2
#define MAX_RETURN_PREFIXES 8
#define REPLY_DSCP_AS_RECEIVED 0xff

enum access {
	ACCESS_ALLOW,
	ACCESS_DENY,
	ACCESS_PROVISIONED,
};

enum timestamp_choice {
	TIMESTAMP_CHOICE_MATCH,
	TIMESTAMP_CHOICE_NTP,
	TIMESTAMP_CHOICE_PTP,
};

/* What the Location TLV may report. */
enum location_field {
	LOCATION_PORTS = 1 << 0,
	LOCATION_MAC = 1 << 1,
	LOCATION_SOURCE = 1 << 2,
	LOCATION_DESTINATION = 1 << 3,
	LOCATION_ALL = (1 << 4) - 1,
};

/** A rate limit. At most one member is set; if neither is, there is no limit. */
struct rate {
	uint64_t packets_per_s;
	uint64_t bits_per_s;
};

static inline struct price
rate_price(struct rate rate)
{
	if (rate.packets_per_s != 0)
		return price_of_packet_rate(rate.packets_per_s);
	return rate.bits_per_s != 0 ? price_of_bit_rate(rate.bits_per_s) : (struct price){0};
}

/** The names of a rule's keys. Unused ones are empty. */
struct key_names {
	char names[KEYS_AT_ONCE][NAME_SIZE];
};

struct prefix_list {
	struct ip_prefix prefixes[MAX_RETURN_PREFIXES];
	uint8_t count;
};

/** A limit on the payload that Reflected Test Packet Control requests may draw. */
struct train_limit {
	uint64_t bits_per_s;
	uint64_t bytes;
};

struct settings {
	uint8_t access;
	uint8_t stateless;
	uint8_t timestamp;
	uint8_t reply_dscp;
	uint8_t ecn;   /* a bit for each value that replies may carry */
	uint64_t dscp; /* a bit for each DSCP that replies may carry */
	struct rate rate;
	uint32_t burst;
	int64_t max_delay_ns;
	struct key_names auth;
	struct key_names hmac_tlv;
	uint8_t asymmetric;
	struct train_limit train_limit;
	struct prefix_list return_addresses;
	uint8_t return_segments;
	uint8_t location;
	int64_t multicast_spread_ns;
	uint32_t twamp_modes;
	uint8_t zero_checksum; /* IPv6 requests may have a UDP checksum of 0 (RFC 6935) */
	struct rate total_rate;
};

extern const struct settings default_settings;

struct key {
	char name[NAME_SIZE];
	char path[256];       /* empty unless it came from a file */
	uint64_t fingerprint; /* recognises the same secret after a reload; never shown */
	struct hmac_key hmac;
};

/** Prepares a key's HMAC state and its fingerprint, which is never 0. */
void key_set_secret(struct key *key, const uint8_t *secret, size_t length);

/** The `total-rate` of a rule, which all workers charge. */
struct total_limit {
	struct shared_bucket bucket;
	struct price price;
	uint32_t burst;
};

/** The only part of a rule that workers write. */
struct rule_buckets {
	struct shared_bucket trains;
	struct shared_bucket sessionless; /* for flows that found no room in a session table */
	struct total_limit total;
};

/** Settings in the form that workers use. The members that the fast path reads come first. */
struct policy {
	struct price price;
	int64_t max_delay_ns;
	uint64_t dscp;
	uint32_t burst;
	uint8_t ecn;
	uint8_t reply_dscp;
	bool provisioned;
	struct total_limit *total; /* NULL if there is none */
	const struct key *auth[KEYS_AT_ONCE];
	const struct key *hmac_tlv[KEYS_AT_ONCE];
	const struct settings *settings; /* NULL in a slot that no rule has */
	struct rule_buckets *buckets;
	uint32_t id;      /* of its rule; see policies.h */
	uint32_t peer_id; /* of the peer rule whose settings it has or started from */
};

static inline bool
policy_permits_dscp(const struct policy *policy, uint8_t dscp)
{
	return policy->dscp >> dscp & 1;
}

static inline bool
policy_permits_ecn(const struct policy *policy, uint8_t ecn)
{
	return policy->ecn >> ecn & 1;
}

/** Returns true if a reply may have this DSCP and ECN. Not-ECT is always permitted. */
static inline bool
policy_permits_marks(const struct policy *policy, uint8_t tos)
{
	return policy_permits_dscp(policy, tos_dscp(tos)) &&
	       (tos_ecn(tos) == ECN_NOT_ECT || policy_permits_ecn(policy, tos_ecn(tos)));
}

/** Returns true if a Return Path TLV may redirect replies to this address. */
bool policy_permits_return(const struct policy *policy, const struct ip_addr *addr);

/** Returns the TWAMP security modes that the peer may use, which are none if it is not let in. */
uint32_t policy_twamp_modes(const struct policy *policy);

/** Returns the wanted DSCP if it is permitted, else the received one, else the lowest permitted. */
uint8_t policy_choose_dscp(const struct policy *policy, uint8_t wanted, uint8_t received);

/** Returns 0, or -EPERM with a cause if the settings are unsafe for the senders in a prefix. */
int settings_check(const struct settings *settings, const struct ip_prefix *senders,
		   struct cause *cause);
