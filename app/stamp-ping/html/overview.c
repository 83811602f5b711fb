/* SPDX-License-Identifier: BSD-3-Clause */
#include "html/overview.h"

#include <math.h>
#include <string.h>

#include "base/percent.h"
#include "base/quantity.h"
#include "sender/summary.h"
#include "wire/marks.h"

/* A path that loses one packet in ten still passes a run of this many, one time in eight. */
#define FEW_REPLIES 20

static const struct {
	const char *key;
	enum finding_level level;
	const char *text;
} oddities[] = {
	{"train_replies_lost", FINDING_FAULT, "Replies lost from trains that did start"},
	{"dropped_by_reflector", FINDING_CAUTION,
	 "Probes that the reflector itself dropped, and not the path"},
	{"dropped_by_this_host", FINDING_CAUTION,
	 "Replies that the sender itself dropped, and not the path"},
	{"late", FINDING_CAUTION, "Replies that came after the timeout"},
	{"duplicates", FINDING_CAUTION, "Duplicate replies"},
	{"reordered", FINDING_CAUTION, "Replies out of order"},
	{"skipped", FINDING_FIGURE, "Probes that the sender skipped, which do not count as lost"},
	{"pending", FINDING_CAUTION, "Probes still out at the end, which do not count as lost"},
};

static const char *
plural(json_int_t count)
{
	return count == 1 ? "" : "s";
}

static void
find_silence(struct findings *findings, const struct overview *run, const json_t *results)
{
	const json_int_t sent = json_get_int(results, "sent");
	const json_int_t unauthentic = json_get_int(json_get(results, "ignored"), "unauthentic");

	if (sent == 0)
		findings_add(findings, FINDING_FAULT,
			     "No probe was sent, so nothing was measured.");
	else if (!run->wants_replies)
		findings_add(
			findings, FINDING_FIGURE,
			"%lld probe%s asked for no reply, so loss and delay are not known here.",
			sent, plural(sent));
	else if (sender_summary_lost(results) < sent)
		findings_add(
			findings, FINDING_FAULT,
			"No reply came from the reflector to %lld probe%s before the run ended.",
			sent, plural(sent));
	else
		findings_add(
			findings, FINDING_FAULT,
			"No reply came from the reflector: %lld of %lld probe%s lost (100 %%).",
			sent, sent, plural(sent));
	if (unauthentic > 0)
		findings_add(findings, FINDING_FAULT, "Replies that failed authentication: %lld.",
			     unauthentic);
	else if (sent > 0 && run->wants_replies && json_get(results, "error") == NULL &&
		 !json_is_true(json_get(results, "altered")))
		findings_add(
			findings, FINDING_CAUTION,
			"Silence alone does not prove a fault in the path. The reflector may be "
			"down or refuse this sender, or a firewall may block UDP port %lld.",
			json_get_int(results, "port"));
}

/* Writes a phrase such as "5 forward, 2 in an unknown direction". */
static void
describe_directions(char *text, size_t size, const json_t *loss)
{
	static const char *const ways[][2] = {{"forward", "forward"},
					      {"reverse", "reverse"},
					      {"unknown", "in an unknown direction"}};
	size_t used = 0;

	for (size_t i = 0; i < ARRAY_SIZE(ways); i++)
		if (json_get_int(loss, ways[i][0]) > 0)
			used += snprintf(text + used, size - used, "%s%lld %s",
					 used > 0 ? ", " : "", json_get_int(loss, ways[i][0]),
					 ways[i][1]);
}

static bool
drops_a_mark(const json_t *results)
{
	for (int direction = 0; direction < DIRECTIONS; direction++)
		for (int field = 0; field < MARK_FIELDS; field++)
			if (strcmp(json_get_text(json_get(results, direction_name(direction)),
						 mark_field_name(field)),
				   verdict_name(VERDICT_DROPPED)) == 0)
				return true;
	return false;
}

static void
find_loss(struct findings *findings, const json_t *results)
{
	const json_t *loss = json_get(results, "loss");
	const json_int_t lost = sender_summary_lost(results);
	const json_int_t all = lost + json_get_int(results, "received");
	char directions[128] = "";

	if (lost == 0) {
		findings_add(findings, FINDING_GOOD, "No probe was lost: %lld answered.", all);
		return;
	}
	describe_directions(directions, sizeof(directions), loss);
	findings_add(findings, FINDING_FAULT,
		     "%s %% loss: %lld of %lld probes got no reply (%s)%s.",
		     percent_format((double)lost / (double)all, 3).text, lost, all, directions,
		     drops_a_mark(results) ? ", counting those with a dropped mark" : "");
	if (json_get_int(loss, "forward") > 0 && json_get(results, "dropped_by_reflector") == NULL)
		findings_add(findings, FINDING_CAUTION,
			     "Forward loss may include the reflector's own rate limit. STAMP's "
			     "--direct-measurement tells them apart.");
}

void
overview_find_limits(struct findings *findings, const json_t *limits)
{
	static const char *const names[][2] = {{"loss_percent", "loss"},
					       {"rtt_ns", "round-trip time at p99"},
					       {"variation_ns", "variation at p99"}};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		const json_t *each = json_get(limits, names[i][0]),
			     *limit = json_get(each, "limit");
		const char *verdict = json_get_text(each, "verdict");
		const bool met = strcmp(verdict, "met") == 0,
			   exceeded = strcmp(verdict, "exceeded") == 0;
		const struct quantity_text text =
			json_is_real(limit)
				? quantity_format(QUANTITY_PERCENT, llround(json_real_value(limit) *
									    QUANTITY_WHOLE / 100))
				: quantity_format(QUANTITY_DURATION, json_integer_value(limit));

		if (each != NULL)
			findings_add(findings,
				     met        ? FINDING_GOOD
				     : exceeded ? FINDING_FAULT
						: FINDING_CAUTION,
				     "The limit of %s on %s %s.", text.text, names[i][1],
				     met        ? "was met"
				     : exceeded ? "was exceeded"
						: "could not be judged");
	}
}

void
overview_find_first(struct findings *findings, const struct overview *run, const json_t *results)
{
	const json_int_t received = json_get_int(results, "received");

	if (run->interrupted)
		findings_add(
			findings, FINDING_CAUTION,
			"The run was interrupted after %s, so this report covers only part of it.",
			time_member(results, "elapsed_ns").text);
	if (received > 0 && run->undecided)
		findings_add(findings, FINDING_CAUTION, "The diagnosis reached no conclusion.");
	if (received == 0)
		find_silence(findings, run, results);
	else if (!run->causes_loss && !drops_a_mark(results))
		find_loss(findings, results);
	if (json_get(results, "error") != NULL)
		findings_add(findings, FINDING_FAULT, "%s: %s",
			     json_get_int(results, "errors") > 1 ? "The last of several errors"
								 : "Error",
			     json_get_text(results, "error"));
	if (received > 0 && received < FEW_REPLIES && !run->causes_loss)
		findings_add(findings, FINDING_CAUTION,
			     "Only %lld probe%s drew a reply. That is too few to rule out a fault "
			     "that comes and goes.",
			     received, plural(received));
}

static void
find_verdict(struct findings *findings, const json_t *results, enum direction which,
	     enum mark_field field)
{
	const json_t *direction = json_get(results, direction_name(which));
	const char *verdict = json_get_text(direction, mark_field_name(field));
	enum finding_level level = FINDING_FAULT;
	const char *remark = "";
	char text[256] = "";
	FILE *out = fmemopen(text, sizeof(text) - 1, "w");

	if (out == NULL)
		return;
	sender_summary_verdict(out, direction, field);
	fclose(out);
	if (strcmp(verdict, verdict_name(VERDICT_UNKNOWN)) == 0) {
		if (json_get_int(results, "received") == 0 || json_get(direction, "sent") == NULL)
			return;
		level = FINDING_CAUTION;
		remark = "; the replies do not show whether the path keeps it";
	} else if (strcmp(verdict, verdict_name(VERDICT_REFUSED)) == 0) {
		level = FINDING_CAUTION;
		remark = " by the reflector's policy, and not by the path";
	} else if (strcmp(verdict, verdict_name(VERDICT_PRESERVED)) == 0) {
		if (json_get_int(json_get(direction, "sent"), mark_field_name(field)) == 0)
			return;
		level = FINDING_GOOD;
		remark =
			sender_summary_lost(results) > 0 ? " in the probes that were answered" : "";
	}
	findings_add(findings, level, "%s: %s%s", direction_name(which), text, remark);
}

static void
find_marks(struct findings *findings, const struct overview *run, const json_t *results)
{
	const json_t *forward = json_get(json_get(results, "forward"), "sent");
	const json_t *reverse = json_get(json_get(results, "reverse"), "sent");
	const bool no_dscp = json_get_int(forward, "dscp") + json_get_int(reverse, "dscp") == 0;
	const bool no_ecn = json_get_int(forward, "ecn") + json_get_int(reverse, "ecn") == 0;

	for (int direction = 0; direction < DIRECTIONS; direction++)
		for (int field = 0; field < MARK_FIELDS && !run->judges_marks[direction]; field++)
			find_verdict(findings, results, direction, field);
	/* A diagnosis chooses each probe's marks, so its results name none. */
	if (forward != NULL && json_get_int(results, "received") > 0 && (no_dscp || no_ecn))
		findings_add(findings, FINDING_FIGURE,
			     "The probes had no %s mark, so bleaching was not tested; add%s%s.",
			     !no_ecn    ? "DSCP"
			     : !no_dscp ? "ECN"
					: "DSCP or ECN",
			     no_dscp ? " --dscp ef" : "", no_ecn ? " --ecn ect1" : "");
}

static void
find_in_direction(struct findings *findings, const json_t *results, enum direction which)
{
	const char *name = direction_name(which);
	const json_t *direction = json_get(results, name), *hops = json_get(direction, "hops");
	const json_int_t marks = json_get_int(direction, "ce_marks");

	if (marks > 0)
		findings_add(findings, FINDING_CAUTION,
			     "%s: %lld packet%s arrived marked CE, which signals congestion", name,
			     marks, plural(marks));
	/* Several flows or reflectors may each keep to a route of its own. */
	if (json_get_int(hops, "min") != json_get_int(hops, "max") &&
	    json_get(results, "paths") == NULL && json_get(results, "reflectors") == NULL &&
	    json_get(direction, "sent") != NULL)
		findings_add(findings, FINDING_CAUTION,
			     "%s: the route varied from %lld to %lld hops", name,
			     json_get_int(hops, "min"), json_get_int(hops, "max"));
}

void
overview_find_rest(struct findings *findings, const struct overview *run, const json_t *results)
{
	const json_t *rtt = json_get(results, "rtt_ns");
	const char *name;
	json_t *note;

	/* A dropped mark explains loss, so it is named first. */
	if (json_get_int(results, "received") > 0 && !run->causes_loss && drops_a_mark(results))
		find_loss(findings, results);
	if (json_get_int(rtt, "samples") > 0 && !run->causes_loss)
		findings_add(findings, FINDING_FIGURE,
			     "Round-trip time: median %s, least %s, greatest %s.",
			     time_member(rtt, "p50").text, time_member(rtt, "min").text,
			     time_member(rtt, "max").text);
	overview_find_limits(findings, json_get(results, "limits"));
	find_marks(findings, run, results);
	for (int direction = 0; direction < DIRECTIONS; direction++)
		find_in_direction(findings, results, direction);
	for (size_t i = 0; i < ARRAY_SIZE(oddities) && !run->causes_loss; i++)
		if (json_get_int(results, oddities[i].key) > 0)
			findings_add(findings, oddities[i].level, "%s: %lld.", oddities[i].text,
				     json_get_int(results, oddities[i].key));
	json_object_foreach(json_get(results, "notes"), name, note)
		findings_add(findings, FINDING_CAUTION, "In %lld of %lld replies, %s.",
			     json_get_int(note, "replies"), json_get_int(results, "replies"),
			     json_get_text(note, "text"));
}
