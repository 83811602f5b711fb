/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/diagnosis.h"

#include <stdlib.h>

#include "sctp/probe_state.h"

static uint64_t
excess(uint64_t value, uint64_t over)
{
	return value > over ? value - over : 0;
}

static enum verdict
judge_dscp(uint8_t sent, uint8_t arrived)
{
	return mark_judge(MARK_DSCP, tos_make(sent, ECN_NOT_ECT), tos_make(arrived, ECN_NOT_ECT));
}

/*
 * Judge one codepoint by the codepoints with which its packets arrived. `missing` is the number of
 * its packets that would have arrived by now unless the path dropped them.
 */
static enum verdict
judge_ecn(const struct sctp_tally *tally, uint8_t sent, uint64_t missing)
{
	const uint32_t *arrived = tally->count[sent];
	bool intact = false;

	if (sent != ECN_NOT_ECT && arrived[ECN_NOT_ECT] > 0)
		return VERDICT_BLEACHED;
	for (unsigned int ecn = 0; ecn < ECN_COUNT; ecn++) {
		if (arrived[ecn] == 0)
			continue;
		if (mark_judge(MARK_ECN, sent, ecn) != VERDICT_PRESERVED)
			return VERDICT_REMARKED;
		intact = true;
	}
	if (intact)
		return VERDICT_PRESERVED;
	return missing >= SCTP_DROP_EVIDENCE ? VERDICT_DROPPED : VERDICT_UNKNOWN;
}

static uint64_t
marks_in(const struct sctp_tally *tally)
{
	return (uint64_t)tally->count[ECN_ECT0][ECN_CE] + tally->count[ECN_ECT1][ECN_CE];
}

/*
 * Count the messages with this codepoint that arrived only when retransmitted as Not-ECT. Return 0
 * if any arrived at the first attempt, as the path then does not drop the codepoint.
 */
static uint64_t
missing_forward(const struct sctp_probe *probe, uint8_t ecn)
{
	const struct sctp_assoc *assoc = &probe->client.assoc;

	if (ecn == ECN_NOT_ECT || assoc->sender.acked_first_try[ecn] > 0)
		return 0;
	/* A duplicate shows that the first copy arrived too, and only its SACK was lost or late. */
	return excess(assoc->sender.acked_after_retry[ecn], assoc->stats.duplicates_reported);
}

static enum verdict
judge_reverse(const struct sctp_probe *probe, uint8_t ecn)
{
	const struct sctp_assoc *assoc = &probe->client.assoc;
	/* Only a graceful close proves that no report is still on its way. */
	bool drained = assoc->state == SCTP_STATE_CLOSED && assoc->ending == SCTP_SHUT_DOWN;

	if (ecn != ECN_NOT_ECT && probe->report.ecn_denied >> ecn & 1)
		return VERDICT_REFUSED;
	return judge_ecn(&probe->reports, ecn,
			 drained ? excess(probe->report.sent[ecn], assoc->stats.duplicates_received)
				 : 0);
}

/*
 * A responder answers with the DSCP that it received. If it used neither that nor the one we sent,
 * its policy chose the DSCP.
 */
static enum verdict
judge_reverse_dscp(const struct sctp_probe *probe)
{
	uint8_t used = tos_dscp(probe->report.tos);

	if (used != probe->config.path.dscp && used != probe->report.dscp_seen)
		return VERDICT_REFUSED;
	return judge_dscp(used, probe->report_dscp_seen);
}

static void
judge_by_reports(const struct sctp_probe *probe, struct sctp_result *result)
{
	const struct sctp_report *report = &probe->report;
	struct sctp_direction *forward = &result->forward, *reverse = &result->reverse;
	uint8_t ecn = probe->config.ecn;

	forward->dscp = judge_dscp(probe->config.path.dscp, report->dscp_seen);
	reverse->dscp = judge_reverse_dscp(probe);
	reverse->lost =
		excess(report->retransmissions, probe->client.assoc.stats.duplicates_received);
	result->reordered = probe->reordered + report->reordered;
	/* Both ends always send the ECN Support parameter, so only the path can remove it. */
	forward->stripped = !report->ecn_offered;
	reverse->stripped = !probe->client.peer.ecn;
	if (forward->stripped || reverse->stripped) {
		result->negotiation = SCTP_STRIPPED;
		result->ce_echo = SCTP_CE_UNTESTED;
		return;
	}
	forward->ecn = judge_ecn(&report->requests, ecn, missing_forward(probe, ecn));
	forward->ce = judge_ecn(&report->requests, ECN_CE, missing_forward(probe, ECN_CE));
	forward->ce_marks = marks_in(&report->requests);
	reverse->ecn = judge_reverse(probe, probe->config.reply_ecn);
	reverse->ce = judge_reverse(probe, ECN_CE);
	reverse->ce_marks = marks_in(&probe->reports);
	reverse->echoes = probe->report_before_marks.echoes;
	reverse->window_reductions = probe->report_before_marks.window_reductions;
}

static enum verdict
judge_by_echo(const struct sctp_probe *probe, uint8_t ecn, bool echoed)
{
	if (echoed && ecn != ECN_NOT_ECT)
		return VERDICT_PRESERVED;
	return missing_forward(probe, ecn) >= SCTP_DROP_EVIDENCE ? VERDICT_DROPPED
								 : VERDICT_UNKNOWN;
}

/*
 * Judge a peer that sends no reports. An ECN Echo proves that the field got through, but the lack
 * of one proves nothing. A path can clear ECT and leave CE alone, so our deliberate marks say
 * nothing about the transfer's codepoint. A peer need not set ECT, so Not-ECT from it is no
 * evidence of bleaching.
 */
static void
judge_by_protocol(const struct sctp_probe *probe, struct sctp_result *result)
{
	const uint64_t *arrived = probe->client.assoc.stats.packets_received;

	result->forward.ecn = judge_by_echo(probe, probe->config.ecn, result->forward.ce_marks > 0);
	result->forward.ce = judge_by_echo(probe, ECN_CE, probe->mark_echoed);
	result->reverse.ce_marks = arrived[ECN_CE];
	if (arrived[ECN_ECT0] + arrived[ECN_CE] > 0)
		result->reverse.ecn = VERDICT_PRESERVED;
	result->reverse.echoes = probe->client.assoc.stats.echoes_sent;
}

static void
summarize_rtt(const struct sctp_probe *probe, struct sctp_result *result)
{
	size_t count = MIN(probe->rtt_count, SCTP_RTT_SAMPLES);
	int64_t sorted[SCTP_RTT_SAMPLES];

	if (count == 0)
		return;
	memcpy(sorted, probe->rtts_ns, count * sizeof(*sorted));
	qsort(sorted, count, sizeof(*sorted), compare_int64);
	result->rtt_ns.measured = true;
	result->rtt_ns.min = probe->rtt_min_ns;
	result->rtt_ns.p50 = sorted[(count - 1) / 2];
	result->rtt_ns.p99 = sorted[(count * 99 - 1) / 100];
	result->rtt_ns.max = probe->rtt_max_ns;
}

static uint32_t
transfer_messages_up_to(const struct sctp_probe *probe, uint32_t tsn)
{
	uint32_t base = probe->transfer_base_tsn;

	return serial_after(tsn, base) ? MIN(tsn - base, probe->queued) : 0;
}

struct sctp_result
sctp_probe_result(const struct sctp_probe *probe)
{
	const struct sctp_assoc *assoc = &probe->client.assoc;
	const struct sctp_stats *transfer =
		probe->step >= STEP_MARKS ? &probe->before_marks : &assoc->stats;
	struct sctp_result result = {.outcome = probe->outcome,
				     .local_port = probe->config.local_port};

	if (probe->client.phase != SCTP_CLIENT_OPENED)
		return result;
	result.established = true;
	result.peer_reports = probe->report_count > 0;
	result.negotiation = probe->client.peer.ecn ? SCTP_NEGOTIATED : SCTP_NOT_OFFERED;
	if (probe->mark_echoed)
		result.ce_echo = SCTP_CE_ECHOED;
	else if (assoc->sender.acked_first_try[ECN_CE] > 0)
		result.ce_echo = SCTP_CE_NOT_ECHOED;
	result.sent = transfer_messages_up_to(probe, assoc->sender.sent_tsn);
	result.received = transfer_messages_up_to(probe, assoc->sender.acked_tsn);
	result.retransmissions = assoc->stats.retransmissions;
	result.duplicates = assoc->stats.duplicates_received + assoc->stats.duplicates_reported;
	result.forward.lost =
		excess(assoc->stats.retransmissions, assoc->stats.duplicates_reported);
	result.forward.ce_marks = transfer->marks_echoed;
	result.forward.echoes = transfer->echoes_received;
	result.forward.window_reductions = transfer->window_reductions;
	summarize_rtt(probe, &result);
	if (probe->report_count > 0)
		judge_by_reports(probe, &result);
	else if (probe->client.peer.ecn)
		judge_by_protocol(probe, &result);
	return result;
}
