/* SPDX-License-Identifier: BSD-3-Clause */
/* What `sender add` describes: a probe, and where it is sent from. */
#pragma once

#include "control/core/control.h"
#include "dataplane/sender/service.h"
#include "sender/options.h"

#define MAX_SENDER_SESSIONS 16384

struct sender_spec {
	struct probe_options probe; /* first, so that probe_params describes a spec too */
	char name[NAME_SIZE];
	struct ip_endpoint target;
	uint64_t given;   /* a bit for each of sender_params */
	uint64_t aliased; /* a bit for each of probe_params that is to be saved by its alias */
	bool started;
	uint32_t starts;      /* each `sender start` makes a new run */
	struct origin origin; /* of its last command, for the error if it cannot start */

	uint16_t port;
	uint32_t vlan;
	struct ip_addr source;
	uint8_t mac[MAC_LEN];
	uint16_t worker;
	uint16_t sessions;
	uint16_t dst_port;
	uint8_t timestamp;
	char auth[NAME_SIZE];
	char hmac_tlv[NAME_SIZE];
	struct key own_key; /* from key-file; its path is empty if there is none */
};

/** These are the options of `sender add` that stamp-ping lacks, or has in another form. */
extern const struct param sender_params[];

/* This feature owns the table of struct sender_spec. */
extern const struct feature feature_sender_specs;

static inline const struct table *
sender_specs(const struct config *config)
{
	return config_table(config, &feature_sender_specs);
}

/**
 * Completes and checks a spec that was copied from the values of `sender add`, and reads its key
 * file. The caller must wipe the spec afterwards.
 */
int sender_spec_complete(struct sender_spec *spec, const struct invocation *call);

/** Tells whether two specs describe the same sender, whether or not they have been started. */
bool sender_spec_equal(const struct sender_spec *a, const struct sender_spec *b);

/** Returns the sender's key, or NULL if it uses none or the rules do not have it. */
const struct key *sender_spec_key(const struct sender_spec *spec, const struct rules *rules);

/** Makes the engine's configuration, whose key points into the spec or the rules, and checks it. */
int sender_spec_config(const struct sender_spec *spec, const struct rules *rules,
		       struct sender_config *config, struct cause *cause);

/** Builds the setup of a run, including what depends on the port. The rules must be finished. */
int sender_spec_setup(const struct sender_spec *spec, const struct rules *rules,
		      struct sender_setup *setup, struct cause *cause);
