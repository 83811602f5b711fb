/* SPDX-License-Identifier: BSD-3-Clause */
#include "html.h"

#include "base/quantity.h"
#include "flows.h"
#include "html/chart.h"
#include "html/figures.h"
#include "html/frame.h"
#include "html/overview.h"
#include "html/part.h"
#include "sender/summary.h"

static const struct part *
find_part(const json_t *results)
{
	static const struct part *const parts[] = {&survey_part, &locate_part, &compare_part,
						   &capacity_part, &paths_part};

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		if (json_get(results, parts[i]->member) != NULL)
			return parts[i];
	return NULL;
}

static void
describe_test(struct frame *frame, const struct ping *ping)
{
	const struct sender_config *config = &ping->config;
	const struct mode *mode = ping->options->mode;
	FILE *out = fmemopen(frame->test, sizeof(frame->test) - 1, "w");

	if (out == NULL)
		return;
	fputs(config->format == SENDER_STAMP ? "STAMP (RFC 8762)"
	      : ping->options->twamp         ? "TWAMP (RFC 5357)"
					     : "TWAMP Light (RFC 5357)",
	      out);
	if (config->authenticated && !ping->options->twamp)
		fputs(", authenticated", out);
	if (mode->diagnosis != NULL)
		fprintf(out, ", --%s", mode->option);
	else
		fprintf(out, ", a probe every %s%s%s",
			quantity_format(QUANTITY_DURATION, config->interval).text,
			config->poisson ? " on average" : "",
			ping_has_paths(ping) ? " in each flow" : "");
	if (mode->diagnosis == NULL || mode->reads_icmp)
		fprintf(out, ", sent as %s/%s", mark_label(MARK_DSCP, tos_dscp(config->tos)).text,
			mark_label(MARK_ECN, tos_ecn(config->tos)).text);
	if (config->size > 0)
		fprintf(out, ", %u octets of UDP payload", config->size);
	fclose(out);
}

static struct frame
make_frame(const struct ping *ping, const json_t *results)
{
	const struct channel *channel = &ping->channel;
	const bool no_session = ping->options->twamp && json_get(results, "twamp") == NULL;
	struct frame frame = {
		.host = json_get_text(results, "host"),
		.from = channel->local,
		.to = channel->address,
		.start = ping->timeline.start,
		.elapsed = json_get_int(results, "elapsed_ns"),
	};

	if (ping->flow_count > 1)
		snprintf(frame.from_ports, sizeof(frame.from_ports), "UDP ports %u to %u",
			 channel->source_port,
			 ping->flows[ping->flow_count - 1]->channel.source_port);
	else
		snprintf(frame.from_ports, sizeof(frame.from_ports), "UDP port %u",
			 channel->source_port);
	snprintf(frame.to_ports, sizeof(frame.to_ports), "%s port %u", no_session ? "TCP" : "UDP",
		 channel->port);
	describe_test(&frame, ping);
	return frame;
}

static struct overview
make_overview(const struct ping *ping, const json_t *results, const struct part *part)
{
	const struct diagnosis *diagnosis = ping->options->mode->diagnosis;
	const bool done = ping->elapsed == 0 || ping->finished || flows_done(ping);
	/* Ctrl-C is the only end that a plain run without -c or -w has. */
	const bool bounded =
		diagnosis != NULL || ping->config.count > 0 || ping->config.duration > 0;

	return (struct overview){
		.wants_replies = ping_wants_replies(ping),
		.causes_loss = part != NULL && part->causes_loss,
		.judges_marks = {part != NULL && part->judges_marks[FORWARD],
				 part != NULL && part->judges_marks[REVERSE]},
		.interrupted = (bounded && !done) || ping->session_ended,
		.undecided = diagnosis != NULL
				     ? diagnosis->concluded != NULL &&
					       !diagnosis->concluded(ping->diagnosis)
				     : ping_has_paths(ping) && !paths_concluded(results, done),
	};
}

static void
print_summary(FILE *out, const void *results)
{
	json_t *totals = json_copy((json_t *)results);

	/* These have tables of their own, whose text would not fit a phone. */
	json_object_del(totals, "paths");
	json_object_del(totals, "reflectors");
	sender_summary_write(out, totals, "--");
	json_decref(totals);
}

void
html_write(FILE *out, const struct ping *ping, const json_t *results, const struct histogram *rtt)
{
	const struct part *part = json_get_int(results, "sent") > 0 ? find_part(results) : NULL;
	const struct overview overview = make_overview(ping, results, part);
	const struct frame frame = make_frame(ping, results);
	struct findings findings = {0};

	overview_find_first(&findings, &overview, results);
	if (part != NULL)
		part->find(&findings, json_get(results, part->member));
	overview_find_rest(&findings, &overview, results);
	frame_begin(out, &frame, &findings);
	figures_write_twamp(out, results);
	if (part != NULL)
		part->write(out, json_get(results, part->member), results);
	figures_write_reflectors(out, results);
	if (ping->options->mode->diagnosis == NULL && json_get_int(results, "received") > 0)
		figures_write_directions(out, results);
	if (rtt->range.count > 0 && !overview.causes_loss) {
		figures_write_delays(out, results);
		chart_timeline(out, &ping->timeline, &rtt->range);
		chart_distribution(out, rtt);
	}
	if (!overview.causes_loss)
		frame_write_summary(out, print_summary, results);
	frame_end(out);
}
