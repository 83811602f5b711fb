/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/mode.h"

#include <errno.h>

#include "channel.h"
#include "sctp/ping_sctp.h"

static volatile sig_atomic_t interrupted;

static void
interrupt(int number)
{
	(void)number;
	interrupted = 1;
}

int
sctp_mode_run(const struct options *options, struct cause *cause)
{
	const uint64_t *forward = options->marks[FORWARD], *reverse = options->marks[REVERSE];
	const struct sigaction action = {.sa_handler = interrupt};
	struct ping_sctp_options probe = {
		.interface = options->interface,
		.port = options->port,
		.udp_port = options->udp_port,
		.local_udp_port = options->source_port,
		.count = MIN(options->count, UINT32_MAX),
		.timeout_ns = options->given & GIVEN_TIMEOUT ? options->timeout : 0,
		.dscp = forward[MARK_DSCP],
		.ecn = options->given & GIVEN_ECN ? forward[MARK_ECN] : ECN_ECT0,
		.json = options->json,
		.quiet = options->quiet,
		.fail_on_change = options->fail_on_change,
		.stop = &interrupted,
	};

	probe.reply_ecn = options->given & GIVEN_REPLY_ECN ? reverse[MARK_ECN] : probe.ecn;
	if (options->source_port != 0 && options->udp_port == 0)
		return cause_set(cause, EINVAL,
				 "--source-port is a UDP port, so with --sctp it needs --udp-port");
	if (channel_resolve(options, &probe.address, &probe.source, cause) < 0)
		return -EINVAL;
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	return ping_sctp(&probe);
}
