/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/capacity_report.h"

#include "base/json.h"
#include "base/util.h"

static const struct {
	const char *name;
	const char *text;
} limits[] = {
	[LIMIT_TIME] = {"time", "the search ran out of time"},
	[LIMIT_PATH] = {"path", "the path is the limit"},
	[LIMIT_REFLECTOR] = {"reflector", "the reflector's limit (C flag) ended the search"},
	[LIMIT_REFLECTOR_SPEED] = {"reflector", "the reflector could send no faster"},
	[LIMIT_MAX_RATE] = {"max-rate", "the search reached the highest rate that we may ask for"},
	[LIMIT_HOST] = {"host", "this host could not read the replies fast enough"},
	[LIMIT_CONGESTION] = {"congestion",
			      "CE marks kept the rate down before the path was shown to be full"},
	[LIMIT_UNSTEADY] = {"unsteady", "the path held traffic back, but at no steady rate"},
	[LIMIT_UNSUPPORTED] = {"unsupported", "the reflector sends us no reply trains"},
	[LIMIT_NO_REPLY] = {"no-reply", "requests for trains drew no reply"},
};

static json_t *
measured(int64_t value)
{
	return value > 0 ? json_integer(value) : json_null();
}

static json_t *
train_json(const struct capacity_train *train)
{
	return json_pack("{sI so so so si si si so sb sb sb}", "offered_bps",
			 JSON_INT(train->offered), "sent_bps", measured(train->sent),
			 "delivered_bps", measured(train->delivered), "duration_ns",
			 measured(train->duration), "asked", train->asked, "received",
			 train->received, "ce_marks", train->ce_marks, "delay_range_ns",
			 train->send_time > 0 ? json_integer(train->delay_range) : json_null(),
			 "refused", train->refused, "saturated", train->saturated, "steady",
			 train->sustained && train->steady);
}

static json_t *
rate_sentence(const struct capacity_outcome *outcome, int64_t rate, int64_t duration)
{
	const char *why = limits[outcome->limit].text;
	double megabits = (double)rate / 1e6;

	/* Its timestamps are all that tells a slow reflector from a queue on the path. */
	if (outcome->limit == LIMIT_REFLECTOR_SPEED &&
	    outcome->trains[outcome->count - 1].send_time == 0)
		why = "the reflector gives no usable timestamps, so it or the path may be the limit";
	if (rate == 0)
		return json_sprintf("downstream: not measured; %s", why);
	if (outcome->limit == LIMIT_PATH)
		return json_sprintf("downstream: %.2f Mbit/s at the IP layer; %s", megabits, why);
	return json_sprintf("downstream: at least %.2f Mbit/s at the IP layer, for %.2f s; %s",
			    megabits, (double)duration / NS_PER_S, why);
}

json_t *
capacity_report(const struct capacity_outcome *outcome)
{
	const struct capacity_train *best = capacity_best_train(outcome->trains, outcome->count);
	unsigned int packet = outcome->reply_length + outcome->header_length;
	int64_t rate = best == NULL ? 0 : best->delivered;
	int64_t duration = best == NULL ? 0 : best->duration;
	json_t *trains = json_array(), *findings = json_array();
	const char *mtu_limit = NULL;

	if (outcome->limit == LIMIT_PATH)
		rate = capacity_plateau(outcome->trains, outcome->count);
	json_array_append_new(findings, rate_sentence(outcome, rate, duration));
	if (outcome->reflector_mtu) {
		mtu_limit = "reflector";
		json_array_append_new(
			findings,
			json_sprintf("the reflector's MTU (C flag) holds packets to %u octets",
				     packet));
	} else if (outcome->path_mtu && rate > 0) {
		mtu_limit = "path";
		json_array_append_new(
			findings,
			json_sprintf(
				"larger replies were lost on the path, so packets are %u octets",
				packet));
	}
	for (size_t i = 0; i < outcome->count; i++)
		json_array_append_new(trains, train_json(&outcome->trains[i]));
	return json_pack("{so so ss si ss? so so}", "rate_bps", measured(rate), "duration_ns",
			 measured(duration), "limit", limits[outcome->limit].name, "reply_length",
			 outcome->reply_length, "mtu_limit", mtu_limit, "trains", trains,
			 "findings", findings);
}
