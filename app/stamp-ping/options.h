/* SPDX-License-Identifier: BSD-3-Clause */
/* The values of stamp-ping's options. */
#pragma once

#include <netdb.h>

#include "limit_check.h"
#include "modes.h"
#include "sender/options.h"

struct options;

/** The reason why a protocol refuses some options. The first match in a list applies. */
struct objection {
	const char *names;  /* option names or headings, separated by bars */
	const char *reason; /* NULL if these options are accepted */
};

/** A protocol that runs by itself, without the engine in lib/sender. */
struct protocol {
	const struct param *params; /* the first row is the flag that chooses it */
	void *values;
	const struct objection *objections;

	/** Returns an exit status, or a negative errno and a cause. */
	int (*run)(const struct options *options, struct cause *cause);
};

struct options {
	struct probe_options probe;
	const struct mode *mode;
	const struct protocol *protocol; /* NULL unless it was chosen */
	const char *interface;
	const char *source;
	const char *key_file;
	const char *user;
	const char *passphrase_file;
	const char *csv;
	const char *report;
	const char *choices_of; /* the option whose values are to be listed, for completion */
	struct limits limits;
	uint64_t max_rate;
	uint32_t twamp_modes;
	uint32_t twamp_extensions;
	uint16_t port;
	uint16_t test_port;
	uint8_t family;
	uint8_t max_hops;
	uint8_t tos; /* of -Q, which is copied into the probe's options */
	bool hmac_tlv;
	bool twamp;
	bool exact_extensions; /* twamp_extensions was given */
	bool zero_addresses;
	bool quiet;
	bool json;
	bool fail_on_change;
	bool help;
	bool version;
	char host[NI_MAXHOST];
};

/** Returns the engine's configuration. The caller adds the key and then checks it. */
struct sender_config options_to_config(const struct options *options);
