/* SPDX-License-Identifier: BSD-3-Clause */
/* The command line. */
#pragma once

#include <stdio.h>

#include "sender/diagnosis.h"

/** Settings whose default depends on the mode, or on each other. */
enum given {
	GIVEN_COUNT = 1 << 0,
	GIVEN_INTERVAL = 1 << 1,
	GIVEN_DSCP = 1 << 2,
	GIVEN_ECN = 1 << 3,
	GIVEN_REPLY_DSCP = 1 << 4,
	GIVEN_REPLY_ECN = 1 << 5,
	GIVEN_TTL = 1 << 6,
	GIVEN_TRAIN = 1 << 7,
	GIVEN_NO_REPLY = 1 << 8,
	GIVEN_NO_COS = 1 << 9,
	GIVEN_LIGHT = 1 << 10,
	GIVEN_ACCESS_REPORT = 1 << 11,
	GIVEN_TIMEOUT = 1 << 12,
	GIVEN_TWAMP = 1 << 13,
	GIVEN_EXTENSIONS = 1 << 14,
	GIVEN_SCTP = 1 << 15,
};

/** Every scalar is 64 bits wide, so that one table can set them all. */
struct options {
	const char *host;
	const struct mode *mode;
	uint64_t given;

	uint64_t family;
	uint64_t port;
	uint64_t source_port;
	const char *source;
	const char *interface;

	uint64_t count;
	uint64_t interval;
	uint64_t duration;
	uint64_t timeout;
	uint64_t poisson;
	uint64_t ignore_congestion;
	uint64_t no_closing;

	uint64_t size;
	uint64_t ttl;
	uint64_t marks[DIRECTIONS][MARK_FIELDS];
	uint64_t ssid;
	uint64_t stop_on_zero_ssid;
	uint64_t ptp;
	const char *key_file;
	uint64_t hmac_tlv;

	uint64_t tlvs;
	uint64_t train_count;
	uint64_t train_length;
	uint64_t train_interval;
	uint64_t access_timer;
	uint64_t access_retries;
	struct sender_tlv_values values;

	uint64_t twamp_modes;
	uint64_t twamp_extensions;
	const char *user;
	const char *passphrase_file;
	uint64_t test_port;
	uint64_t zero_addresses;
	uint64_t udp_port;

	uint64_t max_hops;
	uint64_t max_rate;

	uint64_t quiet;
	uint64_t json;
	uint64_t fail_on_change;
	uint64_t help;
	uint64_t version;
	const char *csv;
	const char *report;
};

int options_parse(int argc, char **argv, struct options *options, struct cause *cause);
void options_print_help(FILE *out);

/** Everything but the key. The result is not yet checked. */
struct sender_config options_to_config(const struct options *options);
