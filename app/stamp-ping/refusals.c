/* SPDX-License-Identifier: BSD-3-Clause */
#include "refusals.h"

#include <math.h>

#include "advice.h"

#define MEGA 1e6

/* These are dpdk-stamp's defaults for a rule, in Mbit/s and MB. Advice never lowers them. */
#define USUAL_TRAIN_RATE 10
#define USUAL_TRAIN_VOLUME 1

/* --capacity sends trains of up to 2 s. */
#define CAPACITY_SECONDS 2

static void
advise_keys(const struct ping *ping, const struct sender_results *results)
{
	if (results->notes[NOTE_TLV_INTEGRITY] > 0 && ping->config.key == NULL) {
		advice_cause(
			"It wants the TLVs signed (I flag). Add --key-file PATH --hmac-tlv, with its key.");
		return;
	}
	if (results->notes[NOTE_TLV_INTEGRITY] > 0)
		advice_cause(
			"It has another key for the TLVs (I flag). Use that one, or give it a copy of the key file:");
	else if (results->notes[NOTE_TLV_HMAC] > 0 && !ping->config.authenticated)
		advice_cause(
			"It does not sign its TLVs with our key. Give it a copy of the key file:");
	else
		return;
	advice_command("key add NAME file PATH");
	advice_rule(&ping->channel.local, "hmac-tlv NAME");
}

static void
advise_train_limits(const struct ping *ping, double bits_per_s, double octets)
{
	advice_rule(&ping->channel.local,
		    "asymmetric on asymmetric-rate %.0fMbit asymmetric-volume %.0fMB",
		    fmax(ceil(bits_per_s / MEGA), USUAL_TRAIN_RATE),
		    fmax(ceil(octets / MEGA), USUAL_TRAIN_VOLUME));
}

/* A train must fit the limits by itself, and its bucket must fill again before the next. */
static void
advise_for_trains(const struct ping *ping)
{
	const struct sender_config *config = &ping->config;
	const struct sender_train *train = &config->train;
	const double length = MAX(train->length, sender_config_max_length(config));
	const double flows = (double)ping->flow_count;
	const double within = train->count > 1 ? length / MAX(train->interval, 1) : 0;
	const double overall = flows * length * train->count / (double)config->interval;

	advise_train_limits(ping, 8 * fmax(within, 2 * overall) * NS_PER_S,
			    2 * flows * length * train->count);
}

static void
advise_trains(const struct ping *ping, const struct sender_results *results, const json_t *object)
{
	const json_t *capacity = json_get(object, "capacity");
	const double max_rate = (double)ping->options->max_rate;

	if (capacity != NULL) {
		/* Its search draws the C flag on purpose, so only its conclusion counts. */
		if (results->notes[NOTE_TRAIN_OFF] > 0)
			advice_cause(
				"It grants this host no reply trains (U flag). To allow them up to --max-rate:");
		else if (results->notes[NOTE_TRAIN_LIMIT] > 0 &&
			 strcmp(json_get_text(capacity, "limit"), "reflector") == 0)
			advice_cause(
				"Its limit on reply trains ended the search (C flag). To raise it to --max-rate:");
		else
			return;
		advise_train_limits(ping, max_rate, max_rate / 8 * CAPACITY_SECONDS);
	} else if (results->notes[NOTE_TRAIN_OFF] > 0) {
		advice_cause(
			"It grants this host no reply trains or longer replies (U flag). To allow them:");
		advise_for_trains(ping);
	} else if (results->notes[NOTE_TRAIN_LIMIT] > 0 && ping->config.train.count > 1 &&
		   ping->config.train.interval == 0) {
		advice_cause(
			"Replies without a gap are over any limit on their rate (C flag). Give a --reply-interval above 0.");
	} else if (results->notes[NOTE_TRAIN_LIMIT] > 0) {
		advice_cause(
			"The replies are over its limits (C flag). Ask for fewer, shorter or slower ones, or raise the limits; the rule's rate and total-rate apply too:");
		advise_for_trains(ping);
	} else if (results->notes[NOTE_TRAIN_MTU] > 0) {
		advice_cause(
			"The replies would not fit its MTU (C flag). Use a smaller --reply-size.");
	}
}

static void
advise_return_path(const struct ping *ping)
{
	const typeof(ping->config.values.return_path) *path = &ping->config.values.return_path;
	const bool has_segments = path->label_count + path->segment_count > 0;
	const bool has_address = !ip_is_unspecified(&path->address);

	if (!has_segments && !has_address) {
		advice_cause(
			"It lacks the Return Path TLV (U flag), which --no-reply and --same-link need.");
		return;
	}
	advice_cause(
		"It does not take the return path (U flag). It must be able to reach it, and be allowed to:");
	if (has_address)
		advice_rule(&ping->channel.local, "return-address %s/%d%s",
			    ip_format(&path->address).text, ip_is_v4(&path->address) ? 32 : 128,
			    has_segments ? " return-segments on" : "");
	else
		advice_rule(&ping->channel.local, "return-segments on");
}

static void
advise_tlvs(const struct ping *ping, const struct sender_results *results)
{
	static const char *const options[SENDER_TLV_TYPES] = {
		[TLV_LOCATION] = "location",
		[TLV_TIMESTAMP_INFO] = "timestamp-info",
		[TLV_DIRECT_MEASUREMENT] = "direct-measurement",
		[TLV_ACCESS_REPORT] = "access-report",
		[TLV_FOLLOW_UP] = "follow-up",
		[TLV_MICRO_SESSION] = "micro-session",
	};

	for (int type = 0; type < SENDER_TLV_TYPES; type++)
		if (options[type] != NULL && results->tlvs[type][TLV_UNRECOGNISED] > 0)
			advice_cause(
				"It does not answer the TLV of --%s (U flag). Leave that option out.",
				options[type]);
	if (results->tlvs[TLV_COS][TLV_UNRECOGNISED] > 0)
		advice_cause(
			"It does not answer the Class of Service TLV (U flag), so the marks are unknown. A TWAMP reflector may report them with --light or --twamp.");
	if (results->tlvs[TLV_DESTINATION_NODE][TLV_UNRECOGNISED] > 0) {
		advice_cause(
			"It is not the node that --destination-node names, or lacks that TLV (U flag). This lists its addresses:");
		advice_command("show ports");
	}
	if (results->tlvs[TLV_RETURN_PATH][TLV_UNRECOGNISED] > 0)
		advise_return_path(ping);
}

static void
advise_marks(const struct ping *ping, const struct sender_results *results)
{
	const struct direction_results *reverse = &results->directions[REVERSE];
	const bool dscp = reverse->verdicts[MARK_DSCP][VERDICT_REFUSED] > 0;
	const bool ecn = reverse->verdicts[MARK_ECN][VERDICT_REFUSED] > 0;

	if (dscp || ecn)
		advice_refused_marks(&ping->channel.local, dscp, ecn);
}

void
refusals_explain(const struct ping *ping, const struct sender_results *results,
		 const json_t *object)
{
	advice_begin("the reflector did not do all that was asked:");
	advise_keys(ping, results);
	/* Without integrity every TLV is discarded, which says nothing about each of them. */
	if (results->notes[NOTE_TLV_INTEGRITY] + results->notes[NOTE_TLV_HMAC] == 0)
		advise_trains(ping, results, object);
	advise_tlvs(ping, results);
	advise_marks(ping, results);
	if (results->counters[COUNT_LOST_AT_REFLECTOR] > 0) {
		advice_cause(
			"It dropped some probes itself, as a rate limit does. This shows why:");
		advice_command("show drops");
	}
}
