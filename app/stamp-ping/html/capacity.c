/* SPDX-License-Identifier: BSD-3-Clause */
/* --capacity: the rate offered against the rate delivered. */
#include "base/time_text.h"
#include "html/chart.h"
#include "html/frame.h"
#include "html/part.h"

static void
find(struct findings *findings, const json_t *capacity)
{
	const bool found = strcmp(json_get_text(capacity, "limit"), "path") == 0;

	findings_add_own(findings, capacity, found, FINDING_FIGURE, FINDING_CAUTION);
}

static void
write_rate(FILE *out, const json_t *train, const char *key)
{
	if (json_get(train, key) == NULL)
		frame_cell(out, false, "-");
	else
		frame_cell(out, false, "%.2f", (double)json_get_int(train, key) / 1e6);
}

static void
write_train(FILE *out, const json_t *train, size_t number)
{
	const bool refused = json_is_true(json_get(train, "refused"));

	fputs("<tr>", out);
	page_element(out, "th", "Train %zu%s", number,
		     refused                                      ? ": refused by the reflector"
		     : json_is_true(json_get(train, "saturated")) ? ": saturated"
								  : "");
	write_rate(out, train, "offered_bps");
	write_rate(out, train, "sent_bps");
	write_rate(out, train, "delivered_bps");
	frame_cell(out, false, "%lld of %lld", json_get_int(train, "received"),
		   json_get_int(train, "asked"));
	frame_cell(out, false, "%s", time_member(train, "delay_range_ns").text);
	frame_cell(out, false, "%lld", json_get_int(train, "ce_marks"));
	fputs("</tr>\n", out);
}

static void
write_trains(FILE *out, const json_t *capacity, const json_t *results)
{
	const json_t *trains = json_get(capacity, "trains"), *train;
	size_t i;

	(void)results;
	if (json_array_size(trains) == 0)
		return;
	fputs("<h2>Offered against delivered</h2>", out);
	page_element(out, "p",
		     "The reflector sent trains of replies, each reply with %lld octets of UDP "
		     "payload. The test overloads the reverse path on purpose, so loss and delay "
		     "here are not those of normal traffic.",
		     json_get_int(capacity, "reply_length"));
	chart_capacity(out, trains);
	page_table_begin(out, "id=\"trains\"",
			 "|Offered Mbit/s|Sent Mbit/s|Delivered Mbit/s|Replies|Queueing|CE marks");
	json_array_foreach(trains, i, train)
		write_train(out, train, i + 1);
	fputs("</tbody></table>", out);
}

const struct part capacity_part = {"capacity", find, write_trains, .causes_loss = true};
