/* SPDX-License-Identifier: BSD-3-Clause */
/* What `sender add` describes: a probe, and where it is sent from. */
#pragma once

#include "control/core/control.h"
#include "control/sender/values.h"
#include "dataplane/sender/service.h"
#include "sender/options.h"

#define MAX_SENDER_SESSIONS 16384

/* These index the options of `sender add`. */
enum spec_table {
	SPEC_SENDER,
	SPEC_PROBE,
	SPEC_NEGOTIATION,
	SPEC_TABLES,
};

/** The values of the options that negotiation.h describes. */
struct negotiation_options {
	uint64_t given; /* a bit for each of negotiation_params; without any, there is none */
	uint32_t modes;
	uint16_t test_port;
	char user[81];
};

/* There may be over 100,000 of these, so texts are kept short. */
struct sender_spec {
	struct probe_options probe; /* first, so that probe_params describes a spec too */
	char name[SENDER_NAME_SIZE];
	struct sender_target target;
	uint64_t given;   /* a bit for each of sender_params */
	uint64_t aliased; /* a bit for each of probe_params that is to be saved by its alias */
	bool started;
	uint32_t starts; /* each `sender start` makes a new run */
	char origin[64]; /* the end of its last command's, for the error if it cannot start */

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
	uint64_t own_key; /* the fingerprint of the key from key-file, or 0 */
	struct negotiation_options negotiation;

	/* A change to these leaves a sender running. */
	char sla[SLA_NAME_SIZE];
	char sheet[64]; /* the end of the path of the sheet that it was imported from */

	/* These are set only in a command. Few senders have them, so other tables keep them. */
	const char *key_file;
	const char *labels;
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

/** Tells whether a complete spec takes its source port from its worker's pool. */
static inline bool
sender_spec_is_pooled(const struct sender_spec *spec)
{
	return spec->probe.source_port == 0;
}

/** Returns the sender of that name, or NULL and a cause. */
const struct sender_spec *sender_spec_find(const struct config *config, const char *name,
					   struct cause *cause);

/** Returns the bit of one of sender_params. */
uint64_t sender_param_bit(const char *name);

/**
 * Completes and checks a spec that was copied from the values of `sender add`, and reads its key
 * file into the draft.
 */
int sender_spec_complete(struct sender_spec *spec, const struct invocation *call);

/** Removes the key that a sender has from key-file, if it has one. */
void sender_spec_forget_key(struct config *draft, const struct sender_spec *spec);

/** Tells whether two specs send the same probes, whether or not they have been started. */
bool sender_spec_equal(const struct sender_spec *a, const struct sender_spec *b);

/** Returns the sender's key, or NULL if it uses none or the configuration lacks it. */
const struct key *sender_spec_key(const struct sender_spec *spec, const struct config *whole);

/** Makes the engine's configuration, whose key points into the whole one, and checks it. */
int sender_spec_config(const struct sender_spec *spec, const struct config *whole,
		       struct sender_config *config, struct cause *cause);

/** Chooses the address to reach a target from, and checks that its probes fit the port. */
int sender_spec_source(const struct sender_spec *spec, const struct rules *rules,
		       const struct sender_config *config, const struct ip_addr *target,
		       struct ip_addr *source, struct cause *cause);

/** Builds the setup of a run, including what depends on the port. The rules must be finished. */
int sender_spec_setup(const struct sender_spec *spec, const struct config *whole,
		      struct sender_setup *setup, struct cause *cause);
