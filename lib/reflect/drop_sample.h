/* SPDX-License-Identifier: BSD-3-Clause */
/* What is kept of a packet that got no reply, so that an operator can be told who and why. */
#pragma once

#include "base/shares.h"
#include "reflect/drop.h"
#include "wire/addr.h"

/* These reasons have no counter among the drops, because they are not about test packets. */
enum {
	DROP_NO_LISTENER = DROP_COUNT, /* counted as `ignored` */
	DROP_CONNECTION,               /* a refusal by a server, which has its own counters */
	SAMPLE_REASONS,
};

/** Tells apart the causes that share a counter but have different cures. */
enum drop_detail {
	DETAIL_NONE,
	DETAIL_UNAUTHENTICATED, /* it does not have the layout of authenticated mode */
	DETAIL_LIGHT_PORT,      /* its listener has no authenticated mode */
	DETAIL_NEGOTIATED,      /* it belongs to a running TWAMP session */
	DETAIL_DENIED,          /* a fragment from a denied peer */
	DETAIL_FOREIGN,         /* a fragment for an address that is not ours */
};

/* The packet was dropped before any rule was looked up. No rule has this ID. */
#define NO_RULE UINT32_MAX

struct drop_sample {
	struct ip_addr source;
	struct ip_addr destination;
	int64_t utc_ns;
	uint64_t packets; /* how many like it were seen, including itself */
	uint32_t vlan;
	uint32_t rule;
	uint16_t port;
	uint16_t source_port;
	uint16_t destination_port;
	uint8_t protocol;
	uint8_t reason; /* an enum drop, or one of those above */
	uint8_t detail; /* with DROP_CONNECTION, the server's counter */
};

/** Returns a number, never 0, for the link and the reason. Each reason is shared out by itself. */
static inline uint64_t
drop_sample_link(const struct drop_sample *sample)
{
	return (uint64_t)sample->reason << 48 | (uint64_t)sample->port << 32 | sample->vlan;
}

static inline struct claimant
drop_sample_claimant(const struct drop_sample *sample, const struct share_key *key)
{
	return share_claimant(key, drop_sample_link(sample), ip_source(&sample->source), false);
}
