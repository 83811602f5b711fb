/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/mode.h"

#include <errno.h>

#include "channel.h"
#include "outputs.h"
#include "sctp/ping_sctp.h"
#include "sctp/sctp_advice.h"
#include "signals.h"

static uint16_t udp_port;

/* The round trips of a transfer that broke off say nothing about its end, so they pass no limit. */
static bool
judge(const struct ping_sctp_options *probe, const struct sctp_result *result,
      const struct transport *transport, json_t *object)
{
	const struct options *options = probe->context;
	const bool is_timed =
		result->rtt_ns.measured && (result->outcome == SCTP_OUTCOME_COMPLETED ||
					    result->outcome == SCTP_OUTCOME_INTERRUPTED);
	const struct limit_figures figures = {
		.has_rtt = is_timed,
		.has_variation = is_timed && result->rtt_ns.max > result->rtt_ns.min,
		.rtt_min = result->rtt_ns.min,
		.rtt_p99 = result->rtt_ns.p99,
	};
	const bool met = limits_check(&options->limits, &figures, options->json, object);

	sctp_advice_explain(result, transport, probe->port);
	return met;
}

static void
write_report(const struct sctp_run *facts, const struct sctp_result *result)
{
	sctp_html_write(outputs_file(FILE_REPORT), facts, result);
}

static int
run(const struct options *options, struct cause *cause)
{
	const struct probe_options *asked = &options->probe;
	struct ping_sctp_options probe = {
		.host = options->host,
		.interface = options->interface,
		.port = options->port,
		.udp_port = udp_port,
		.local_udp_port = asked->source_port,
		.count = MIN(asked->count, UINT32_MAX),
		.timeout_ns = asked->given & PROBE_BIT(TIMEOUT) ? asked->timeout : 0,
		.dscp = asked->dscp,
		.ecn = asked->given & PROBE_BIT(ECN) ? asked->ecn : ECN_ECT0,
		.json = options->json,
		.quiet = options->quiet,
		.fail_on_change = options->fail_on_change,
		.stop = &signals_stop,
		.wants_figures = signals_take_request,
		.judge = judge,
		.write_report = options->report != NULL ? write_report : NULL,
		.context = options,
	};

	probe.reply_ecn = asked->given & PROBE_BIT(REPLY_ECN) ? asked->reply_ecn : probe.ecn;
	if (asked->source_port != 0 && udp_port == 0)
		return cause_set(cause, EINVAL,
				 "--source-port is a UDP port, so with --sctp it needs --udp-port");
	if (channel_resolve(options, &probe.address, &probe.source, cause) < 0)
		return -EINVAL;
	signals_catch_stops();
	if (outputs_open_files(options, cause) < 0)
		return -EINVAL;
	return ping_sctp(&probe);
}

static const struct param params[] = {
	{"sctp", &param_flag, .help = "test ECN in an SCTP association", .heading = "SCTP"},
	{"udp-port", &param_quantity, 0, sizeof(udp_port),
	 "carry it in UDP to this port, usually 9899", .least = 1, .greatest = UINT16_MAX,
	 .argument = "PORT", .needs = "sctp"},
	{0},
};

static const struct objection objections[] = {
	{"count|timeout|dscp|ecn|reply-ecn|quiet|json|report|fail-on-change|max-rtt|max-variation",
	 NULL},
	{"max-loss", "it cannot count the acknowledgements that are lost"},
	{"Schedule", "its congestion window paces one short transfer"},
	{"Probes|Keys", "it sends SCTP messages of a fixed form, not test packets"},
	{"TLVs", "SCTP has no TLVs"},
	{"TWAMP", "they are different protocols"},
	{"Diagnosis", "it is a diagnosis of its own"},
	{"Paths", "it has one association"},
	{"Output", "it keeps no record of each packet"},
	{0},
};

const struct protocol sctp_protocol = {params, &udp_port, objections, run};
