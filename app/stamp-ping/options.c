/* SPDX-License-Identifier: BSD-3-Clause */
#include "options.h"

#include <stdlib.h>

/* Unless the user says otherwise, each flow gets enough probes, at 1000 a second in all at most. */
#define PATHS_COUNT 100
#define PATHS_INTERVAL (20 * NS_PER_MS)
#define PATHS_LEAST_GAP NS_PER_MS

static void
apply_paths(struct probe_options *probe)
{
	if (probe->count == 0 && probe->duration == 0)
		probe->count = PATHS_COUNT;
	if (!(probe->given & PROBE_BIT(INTERVAL)))
		probe->interval = MAX(PATHS_INTERVAL, probe->paths * PATHS_LEAST_GAP);
}

/* Applies the mode's defaults to the options that the user did not give. */
static void
apply_mode(const struct mode *mode, struct probe_options *probe)
{
	if (probe->count == 0 && probe->duration == 0)
		probe->count = mode->count;
	probe->duration = probe->duration ?: mode->duration;
	if (!(probe->given & PROBE_BIT(INTERVAL)) && mode->interval != 0)
		probe->interval = mode->interval;
	if (!(probe->given & PROBE_BIT(DSCP)))
		probe->dscp = tos_dscp(mode->tos);
	if (!(probe->given & PROBE_BIT(ECN)))
		probe->ecn = tos_ecn(mode->tos);
	if (!mode->prints_summary)
		probe->given |= PROBE_BIT(NO_CLOSING_PROBES);
}

struct sender_config
options_to_config(const struct options *options)
{
	struct probe_options probe = options->probe;

	apply_mode(options->mode, &probe);
	if (probe.paths > 0)
		apply_paths(&probe);
	/* Two runs may get the same source port, so a random SSID keeps their sessions apart. */
	if (!(probe.given & PROBE_BIT(SSID)))
		probe.ssid = 1 + arc4random_uniform(UINT16_MAX);

	struct sender_config config = probe_options_config(&probe, MAX(probe.paths, 1));

	config.seed = (uint64_t)arc4random() << 32 | arc4random();
	config.authenticated = options->key_file != NULL && !options->hmac_tlv;
	config.tlvs |= options->mode->tlvs;
	/* --locate examines the forward path, so replies are unmarked unless the user asks. */
	if (options->mode->reads_icmp)
		config.reply_tos = tos_make(probe.reply_dscp, probe.reply_ecn);
	if (options->twamp) {
		config.format = SENDER_TWAMP;
		config.tlvs = 0;
		config.reply_tos = tos_make(tos_dscp(config.reply_tos), ECN_NOT_ECT);
		config.reply_dscp_agreed = true;
	}
	return config;
}
