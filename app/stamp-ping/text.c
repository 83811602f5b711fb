/* SPDX-License-Identifier: BSD-3-Clause */
#include "text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/json.h"

#define CLEAR_LINE "\r\033[K"

static bool progress_is_shown;

enum verdict
cell_verdict(const json_t *cell, enum mark_field field)
{
	const char *name = json_get_text(json_get(cell, mark_field_name(field)), "verdict");

	for (int verdict = 0; verdict < VERDICTS; verdict++)
		if (strcmp(name, verdict_name(verdict)) == 0)
			return verdict;
	return VERDICT_UNKNOWN;
}

enum verdict
cell_worst(const json_t *cell)
{
	static const enum verdict order[] = {VERDICT_DROPPED, VERDICT_REMARKED, VERDICT_BLEACHED,
					     VERDICT_REFUSED, VERDICT_UNKNOWN};

	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		if (cell_verdict(cell, MARK_DSCP) == order[i] ||
		    cell_verdict(cell, MARK_ECN) == order[i])
			return order[i];
	return VERDICT_PRESERVED;
}

static void
print_marks(const char *name, const struct marks_seen *seen, uint8_t sent)
{
	printf(" %s=", name);
	for (int field = 0; field < MARK_FIELDS; field++) {
		enum verdict verdict = seen->verdict[field];

		if (field > 0)
			putchar('/');
		if (verdict_is_rewrite(verdict))
			printf("%s>", mark_label(field, mark_of(field, sent)).text);
		if (verdict_was_seen(verdict))
			fputs(mark_label(field, mark_of(field, seen->arrived)).text, stdout);
		else
			fputs(verdict == VERDICT_UNKNOWN ? "?" : verdict_name(verdict), stdout);
	}
}

void
text_print_reply(const struct ip_addr *from, const struct sender_reply *reply)
{
	printf("%u bytes from %s: seq=%" PRIu32, reply->length, ip_format(from).text,
	       reply->probe.sequence);
	if (reply->probe.train.count > 1)
		printf(" (%u/%u)", reply->position + 1, reply->probe.train.count);
	if (reply->has_rtt)
		printf(" rtt=%s", time_format(reply->rtt).text);
	print_marks("fwd", &reply->marks[FORWARD], reply->probe.tos);
	print_marks("rev", &reply->marks[REVERSE], reply->probe.reply_tos);
	puts(reply->duplicate   ? " (duplicate)"
	     : reply->late      ? " (late)"
	     : reply->reordered ? " (reordered)"
				: "");
}

void
text_print_loss(const struct ip_addr *reflector, const struct sender_record *probe)
{
	printf("no reply from %s: seq=%" PRIu32 "\n", ip_format(reflector).text, probe->sequence);
}

static void
print_counts(const struct sender_results *results, uint64_t count, int64_t elapsed)
{
	const uint64_t *counters = results->counters;

	fprintf(stderr, "%" PRId64 " s: %" PRIu64, elapsed / NS_PER_S, counters[COUNT_SENT]);
	if (count > 0)
		fprintf(stderr, " of %" PRIu64, count);
	fprintf(stderr, " sent, %" PRIu64 " received, %" PRIu64 " lost", counters[COUNT_RECEIVED],
		counters[COUNT_LOST]);
}

void
text_print_progress(const struct sender_results *results, uint64_t count, int64_t elapsed)
{
	fputs(CLEAR_LINE, stderr);
	print_counts(results, count, elapsed);
	if (results->rtt.range.count > 0)
		fprintf(stderr, ", median rtt %s",
			time_format(histogram_percentile(&results->rtt, 50)).text);
	fflush(stderr);
	progress_is_shown = true;
}

void
text_clear_progress(void)
{
	if (!progress_is_shown)
		return;
	fputs(CLEAR_LINE, stderr);
	fflush(stderr);
	progress_is_shown = false;
}

void
text_print_figures(const struct sender_results *results, uint64_t count, int64_t elapsed)
{
	json_t *rtt = histogram_json(&results->rtt);

	/* This also wipes the ^\ that the terminal has echoed. */
	progress_is_shown = isatty(STDERR_FILENO);
	text_clear_progress();
	print_counts(results, count, elapsed);
	fputc('\n', stderr);
	if (results->rtt.range.count > 0)
		fprintf(stderr, "rtt min %s, p50 %s, p99 %s, max %s\n",
			time_member(rtt, "min").text, time_member(rtt, "p50").text,
			time_member(rtt, "p99").text, time_member(rtt, "max").text);
	json_decref(rtt);
}
