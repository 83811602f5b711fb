/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/html.h"

#include <inttypes.h>

#include "base/time_text.h"
#include "html/frame.h"
#include "html/overview.h"

static const struct sctp_direction *
direction_of(const struct sctp_result *result, enum direction which)
{
	return which == FORWARD ? &result->forward : &result->reverse;
}

static void
add_wording(struct findings *findings, enum finding_level level, const char *topic,
	    struct sctp_wording wording)
{
	findings_add(findings, level, "%s: %s (%s)", topic, wording.word, wording.meaning);
}

/* A field that was sent as zero cannot be bleached, so it earns no green. */
static const char *
verdict_text(enum verdict verdict, uint8_t sent)
{
	return verdict == VERDICT_PRESERVED && sent == 0 ? "untested" : verdict_name(verdict);
}

static void
find_in_direction(struct findings *findings, const struct sctp_run *run,
		  const struct sctp_result *result, enum direction which)
{
	const struct sctp_direction *way = direction_of(result, which);
	const char *name = direction_name(which);
	const struct {
		const char *field;
		enum verdict verdict;
		uint8_t sent;
	} marks[] = {
		{"DSCP", way->dscp, run->path->dscp},
		{"ECN", way->ecn, run->ecn[which]},
		{"CE", way->ce, ECN_CE},
	};

	if (way->lost > 0)
		findings_add(findings, FINDING_FAULT, "%s: lost and sent again: %" PRIu64, name,
			     way->lost);
	if (way->stripped)
		findings_add(findings, FINDING_FAULT, "%s: the ECN Support parameter is stripped",
			     name);
	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		const enum verdict verdict = marks[i].verdict;

		if (verdict != VERDICT_PRESERVED || marks[i].sent != 0)
			findings_add(findings,
				     verdict_blames_path(verdict)   ? FINDING_FAULT
				     : verdict == VERDICT_PRESERVED ? FINDING_GOOD
								    : FINDING_CAUTION,
				     "%s: %s %s", name, marks[i].field, verdict_name(verdict));
	}
	if (way->ce_marks > 0)
		findings_add(findings, FINDING_CAUTION,
			     "%s: packets marked CE, which signals congestion: %" PRIu64, name,
			     way->ce_marks);
}

static void
find(struct findings *findings, const struct sctp_run *run, const struct sctp_result *result)
{
	static const enum finding_level echoes[] = {[SCTP_CE_UNTESTED] = FINDING_CAUTION,
						    [SCTP_CE_ECHOED] = FINDING_GOOD,
						    [SCTP_CE_NOT_ECHOED] = FINDING_FAULT};

	add_wording(findings,
		    result->outcome == SCTP_OUTCOME_COMPLETED     ? FINDING_GOOD
		    : result->outcome == SCTP_OUTCOME_INTERRUPTED ? FINDING_CAUTION
								  : FINDING_FAULT,
		    "association", sctp_outcome_wording(result));
	if (run->network_error != NULL)
		findings_add(findings, FINDING_FAULT, "last network error: %s", run->network_error);
	if (!result->established)
		return;
	add_wording(findings,
		    result->negotiation == SCTP_NEGOTIATED ? FINDING_GOOD
		    : result->negotiation == SCTP_STRIPPED ? FINDING_FAULT
							   : FINDING_CAUTION,
		    "ECN support", sctp_negotiation_wording(result));
	add_wording(findings, echoes[result->ce_echo], "CE echo", sctp_ce_echo_wording(result));
	if (!result->peer_reports)
		findings_add(findings, FINDING_CAUTION,
			     "The peer sent no reports, so only what SCTP itself shows is known.");
	for (int direction = 0; direction < DIRECTIONS; direction++)
		find_in_direction(findings, run, result, direction);
	if (result->rtt_ns.measured)
		findings_add(findings, FINDING_FIGURE,
			     "Round-trip time: median %s, least %s, greatest %s.",
			     time_format(result->rtt_ns.p50).text,
			     time_format(result->rtt_ns.min).text,
			     time_format(result->rtt_ns.max).text);
}

static void
write_directions(FILE *out, const struct sctp_run *run, const struct sctp_result *result)
{
	fputs("<h2>The association</h2>", out);
	page_element(out, "p",
		     "%" PRIu64 " of %" PRIu64 " messages were acknowledged. The column CE tells "
		     "what became of the marks that the test set on purpose.",
		     result->received, result->sent);
	page_table_begin(out, "id=\"association\"",
			 "|Lost|DSCP|ECN|CE|CE marks|ECN Echoes|Window reductions");
	for (int which = 0; which < DIRECTIONS; which++) {
		const struct sctp_direction *way = direction_of(result, which);

		fprintf(out, "<tr><th>%s</th>", which == FORWARD ? "Forward" : "Reverse");
		if (which == REVERSE && !result->peer_reports)
			frame_cell(out, false, "unknown");
		else
			frame_cell(out, way->lost > 0, "%" PRIu64, way->lost);
		frame_verdict_cell(out, verdict_text(way->dscp, run->path->dscp));
		frame_verdict_cell(out, verdict_text(way->ecn, run->ecn[which]));
		frame_verdict_cell(out, verdict_name(way->ce));
		frame_cell(out, false, "%" PRIu64, way->ce_marks);
		frame_cell(out, false, "%" PRIu64, way->echoes);
		frame_cell(out, false, "%" PRIu64, way->window_reductions);
		fputs("</tr>\n", out);
	}
	fputs("</tbody></table>", out);
}

static void
print_summary(FILE *out, const void *result)
{
	sctp_result_print(result, out);
}

static void
describe_ports(char *text, size_t size, uint16_t port, uint16_t udp_port)
{
	if (udp_port != 0)
		snprintf(text, size, "SCTP port %u inside UDP port %u", port, udp_port);
	else
		snprintf(text, size, "SCTP port %u", port);
}

void
sctp_html_write(FILE *out, const struct sctp_run *run, const struct sctp_result *result)
{
	struct frame frame = {
		.host = run->host,
		.from = run->path->local,
		.to = run->path->remote,
		.start = run->start,
		.elapsed = run->elapsed,
	};
	struct findings findings = {0};

	describe_ports(frame.from_ports, sizeof(frame.from_ports), result->local_port,
		       run->path->local_udp_port);
	describe_ports(frame.to_ports, sizeof(frame.to_ports), run->port,
		       run->path->remote_udp_port);
	snprintf(frame.test, sizeof(frame.test), "One SCTP association with ECN, sent as %s/%s",
		 mark_label(MARK_DSCP, run->path->dscp).text,
		 mark_label(MARK_ECN, run->ecn[FORWARD]).text);
	find(&findings, run, result);
	overview_find_limits(&findings, run->limits);
	frame_begin(out, &frame, &findings);
	if (result->established)
		write_directions(out, run, result);
	frame_write_summary(out, print_summary, result);
	frame_end(out);
}
