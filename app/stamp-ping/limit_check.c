/* SPDX-License-Identifier: BSD-3-Clause */
#include "limit_check.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/quantity.h"
#include "base/time_text.h"

/* JSON has 6 digits, so any greater percentage would be printed as 100. */
#define NEARLY_ALL 99.9999

enum outcome {
	MET,
	EXCEEDED,
	UNKNOWN,
};

static const char *const outcome_names[] = {"met", "exceeded", "unknown"};

struct judgement {
	const char *option;
	const char *member;
	struct quantity_text limit_text;
	enum outcome outcome;
	json_t *limit;
	json_t *measured; /* NULL if it is unknown */
	struct cause detail;
};

struct limit_figures
limit_figures_of(const json_t *results)
{
	const json_t *loss = json_get(results, "loss"), *rtt = json_get(results, "rtt_ns");

	return (struct limit_figures){
		.lost = json_get_int(loss, "forward") + json_get_int(loss, "reverse") +
			json_get_int(loss, "unknown"),
		.received = json_get_int(results, "received"),
		.has_rtt = json_get(rtt, "p99") != NULL,
		.has_variation = json_get(rtt, "p99") != NULL && json_get_int(rtt, "samples") > 1,
		.rtt_min = json_get_int(rtt, "min"),
		.rtt_p99 = json_get_int(rtt, "p99"),
	};
}

static struct judgement
judge_loss(int64_t limit, const struct limit_figures *figures)
{
	const uint64_t probes = figures->lost + figures->received;
	struct judgement judgement = {"max-loss",
				      "loss_percent",
				      quantity_format(QUANTITY_PERCENT, limit),
				      UNKNOWN,
				      json_real(100.0 * (double)limit / QUANTITY_WHOLE),
				      NULL,
				      {"no probe was answered or timed out"}};

	if (probes == 0)
		return judgement;
	/* Whole numbers keep a loss of exactly the limit from being rounded over it. */
	judgement.outcome = (__int128)figures->lost * QUANTITY_WHOLE > (__int128)limit * probes
				    ? EXCEEDED
				    : MET;
	judgement.measured = json_real(MIN(100.0 * (double)figures->lost / (double)probes,
					   figures->received > 0 ? NEARLY_ALL : 100.0));
	cause_write(&judgement.detail, "%" PRIu64 " of %" PRIu64 " probes lost", figures->lost,
		    probes);
	return judgement;
}

static struct judgement
judge_time(struct judgement judgement, int64_t limit, bool is_known, int64_t time, const char *what)
{
	judgement.limit_text = quantity_format(QUANTITY_DURATION, limit);
	judgement.limit = json_integer(limit);
	judgement.outcome = !is_known ? UNKNOWN : time > limit ? EXCEEDED : MET;
	if (is_known) {
		judgement.measured = json_integer(time);
		cause_write(&judgement.detail, "rtt p99 is %s%s", time_format(time).text, what);
	}
	return judgement;
}

static struct judgement
judge_rtt(int64_t limit, const struct limit_figures *figures)
{
	return judge_time((struct judgement){"max-rtt", "rtt_ns",
					     .detail = {"the round trip was not measured"}},
			  limit, figures->has_rtt, figures->rtt_p99, "");
}

/* This is the variation that `sla set` limits (RFC 5481's PDV). One round trip has none. */
static struct judgement
judge_variation(int64_t limit, const struct limit_figures *figures)
{
	return judge_time((struct judgement){"max-variation", "variation_ns",
					     .detail = {"it takes two or more round trips"}},
			  limit, figures->has_variation, figures->rtt_p99 - figures->rtt_min,
			  " above the minimum");
}

bool
limits_check(const struct limits *limits, const struct limit_figures *figures, bool json,
	     json_t *results)
{
	struct judgement judgements[3];
	json_t *object = json_object();
	size_t count = 0;
	bool all_met = true;

	if (limits->loss != LIMIT_NONE)
		judgements[count++] = judge_loss(limits->loss, figures);
	if (limits->rtt != LIMIT_NONE)
		judgements[count++] = judge_rtt(limits->rtt, figures);
	if (limits->variation != LIMIT_NONE)
		judgements[count++] = judge_variation(limits->variation, figures);
	for (const struct judgement *each = judgements; each < judgements + count; each++) {
		const char *outcome = outcome_names[each->outcome];

		json_put(object, each->member,
			 json_pack("{so so? ss}", "limit", each->limit, "measured", each->measured,
				   "verdict", outcome));
		if (!json || each->outcome != MET)
			fprintf(json ? stderr : stdout, "%s--%s %s %s: %s\n",
				json ? "stamp-ping: " : "", each->option, each->limit_text.text,
				each->outcome == UNKNOWN ? "cannot be judged" : outcome,
				each->detail.text);
		all_met &= each->outcome == MET;
	}
	if (count > 0 && results != NULL)
		json_object_set(results, "limits", object);
	json_decref(object);
	return all_met;
}
