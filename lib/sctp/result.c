/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/result.h"

#include <inttypes.h>

#include "base/json.h"
#include "base/util.h"

static const struct sctp_wording outcomes[] = {
	[SCTP_OUTCOME_RUNNING] = {"running", "the test has not ended"},
	[SCTP_OUTCOME_COMPLETED] = {"completed", "every message was acknowledged"},
	[SCTP_OUTCOME_NO_ANSWER] = {"no-answer", "nothing listens there, or the path blocks SCTP"},
	[SCTP_OUTCOME_REFUSED] = {"refused", "the handshake was answered with ABORT"},
	[SCTP_OUTCOME_PROTOCOL_ERROR] = {"protocol-error", "the peer sent what we cannot accept"},
	[SCTP_OUTCOME_CLOSED_BY_PEER] = {"closed-by-peer", "the peer ended the association early"},
	[SCTP_OUTCOME_STALLED] = {"stalled", "the peer stopped acknowledging"},
	[SCTP_OUTCOME_INTERRUPTED] = {"interrupted", "the test was stopped early"},
};

static const struct sctp_wording negotiations[] = {
	[SCTP_NEGOTIATION_UNKNOWN] = {"unknown", "there was no handshake"},
	[SCTP_NEGOTIATED] = {"negotiated", "both ends announced ECN"},
	[SCTP_STRIPPED] = {"stripped", "the path removes the ECN Support parameter"},
	[SCTP_NOT_OFFERED] = {"not-offered",
			      "the peer lacks ECN, or the path removes the parameter"},
};

struct sctp_wording
sctp_outcome_wording(const struct sctp_result *result)
{
	return outcomes[result->outcome];
}

struct sctp_wording
sctp_negotiation_wording(const struct sctp_result *result)
{
	return negotiations[result->negotiation];
}

struct sctp_wording
sctp_ce_echo_wording(const struct sctp_result *result)
{
	enum verdict ce = result->forward.ce;

	if (result->ce_echo == SCTP_CE_ECHOED)
		return (struct sctp_wording){"echoed", "the peer reported our deliberate mark"};
	if (result->ce_echo == SCTP_CE_UNTESTED)
		return (struct sctp_wording){"unknown",
					     "no deliberate mark is known to have been delivered"};
	if (ce == VERDICT_PRESERVED)
		return (struct sctp_wording){"not-echoed",
					     "the mark arrived, but no ECN Echo came back"};
	if (ce == VERDICT_UNKNOWN)
		return (struct sctp_wording){"not-echoed",
					     "the path clears CE, or the peer ignores it"};
	return (struct sctp_wording){"not-echoed", "the path clears CE"};
}

static json_t *
direction_json(const struct sctp_direction *way)
{
	return json_pack("{ss ss ss sb sI sI sI}", "dscp", verdict_name(way->dscp), "ecn",
			 verdict_name(way->ecn), "ce", verdict_name(way->ce), "stripped",
			 way->stripped, "ce_marks", JSON_INT(way->ce_marks), "echoes",
			 JSON_INT(way->echoes), "window_reductions",
			 JSON_INT(way->window_reductions));
}

json_t *
sctp_result_json(const struct sctp_result *result)
{
	json_t *loss = json_pack("{sI sI si}", "forward", JSON_INT(result->forward.lost), "reverse",
				 JSON_INT(result->reverse.lost), "unknown", 0);
	json_t *rtt = json_pack("{sI sI sI sI}", "min", JSON_INT(result->rtt_ns.min), "p50",
				JSON_INT(result->rtt_ns.p50), "p99", JSON_INT(result->rtt_ns.p99),
				"max", JSON_INT(result->rtt_ns.max));

	return json_pack(
		"{ss ss sb ss ss sI sI sI sI sI sI so so so so}", "protocol", "sctp", "outcome",
		outcomes[result->outcome].word, "peer_reports", result->peer_reports, "negotiation",
		negotiations[result->negotiation].word, "ce_echo",
		sctp_ce_echo_wording(result).word, "sent", JSON_INT(result->sent), "received",
		JSON_INT(result->received), "retransmissions", JSON_INT(result->retransmissions),
		"duplicates", JSON_INT(result->duplicates), "reordered",
		JSON_INT(result->reordered), "rate_reductions",
		JSON_INT(result->forward.window_reductions), "loss", loss, "rtt_ns", rtt, "forward",
		direction_json(&result->forward), "reverse", direction_json(&result->reverse));
}

static void
print_finding(FILE *out, const char *topic, struct sctp_wording wording)
{
	(void)fprintf(out, "%s: %s (%s)\n", topic, wording.word, wording.meaning);
}

static void
print_direction(FILE *out, const char *name, const struct sctp_direction *way)
{
	(void)fprintf(out, "%s: DSCP %s, ECN %s, CE %s%s\n", name, verdict_name(way->dscp),
		      verdict_name(way->ecn), verdict_name(way->ce),
		      way->stripped ? ", parameter stripped" : "");
	(void)fprintf(out,
		      "         %" PRIu64 " CE marks, %" PRIu64 " echoes, %" PRIu64
		      " window reductions, %" PRIu64 " lost\n",
		      way->ce_marks, way->echoes, way->window_reductions, way->lost);
}

void
sctp_result_print(const struct sctp_result *result, FILE *out)
{
	const double ms = NS_PER_MS;

	print_finding(out, "association", outcomes[result->outcome]);
	if (!result->established)
		return;
	(void)fprintf(out,
		      "%" PRIu64 " messages sent, %" PRIu64 " acknowledged, %" PRIu64
		      " retransmissions\n",
		      result->sent, result->received, result->retransmissions);
	if (result->rtt_ns.measured)
		(void)fprintf(out, "rtt min/p50/p99/max = %.3f/%.3f/%.3f/%.3f ms\n",
			      result->rtt_ns.min / ms, result->rtt_ns.p50 / ms,
			      result->rtt_ns.p99 / ms, result->rtt_ns.max / ms);
	print_finding(out, "ECN support", negotiations[result->negotiation]);
	print_finding(out, "CE echo", sctp_ce_echo_wording(result));
	print_direction(out, "forward", &result->forward);
	print_direction(out, "reverse", &result->reverse);
	if (!result->peer_reports)
		(void)fputs("The peer sent no reports, so only what SCTP itself shows is known.\n",
			    out);
}
