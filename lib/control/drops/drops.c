/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/drops/drops.h"

#include <inttypes.h>

#include "base/log.h"

#define GATHER_INTERVAL_NS NS_PER_S

/*
 * Anyone can cause a drop, so an entry is logged again only seldom, and each reason has a ration of
 * lines. A source may use a quarter of that: 3 lines at once, and then one a minute.
 */
#define REPEAT_AFTER_NS (600 * NS_PER_S)
#define LINES_PER_MINUTE 4
#define LINES_AT_ONCE 12

struct drops {
	struct event *timer;
	void (*source)(struct control *control);
	struct drop_list list;
	struct rations lines[SAMPLE_REASONS];

	/* These are the samples of one worker, on their way to the list. */
	uint32_t taken_count;
	struct drop_sample taken[MAX_DROP_SAMPLES];
};

extern const struct feature feature_drops;

static struct drops *
state_of(const struct control *control)
{
	return control_state(control, &feature_drops);
}

static struct cause
describe_end(const struct ip_addr *addr, uint16_t port)
{
	struct cause text;

	cause_write(&text, ip_is_v4(addr) ? "%s:%u" : "[%s]:%u", ip_format(addr).text, port);
	return text;
}

struct cause
drops_describe_flow(const struct drop_sample *sample)
{
	struct cause text;

	cause_write(&text, "%s to %s (%s) on port %u%s%s",
		    describe_end(&sample->source, sample->source_port).text,
		    describe_end(&sample->destination, sample->destination_port).text,
		    sample->protocol == IPPROTO_UDP ? "UDP" : "TCP", sample->port,
		    sample->vlan != 0 ? " vlan " : "", vlan_format(sample->vlan).text);
	return text;
}

struct cause
drops_describe_rule(const struct drop_entry *entry)
{
	struct cause text = {""};

	if (entry->sample.rule == RULE_DEFAULT)
		cause_write(&text, "default");
	else if (entry->rule_kind != NULL)
		cause_write(&text, "%s %s", entry->rule_kind, entry->rule.text);
	else if (entry->sample.rule != NO_RULE)
		cause_write(&text, "since removed");
	return text;
}

/* Returns whether the entry is due for a line, and if so takes that from the ration. */
static bool
spend_line(struct drops *drops, const struct drop_entry *entry, int64_t now_ns)
{
	/* A ration counts in seconds, so it is given a clock that runs 60 times more slowly. */
	return now_ns >= entry->quiet_until_ns &&
	       rations_spend(&drops->lines[entry->sample.reason], entry->claimant, now_ns / 60,
			     LINES_PER_MINUTE, LINES_AT_ONCE);
}

static void
log_entry(const struct drop_entry *entry)
{
	const struct cause rule = drops_describe_rule(entry);

	log_warning("%" PRIu64 " %s (%s) from %s%s%s: %s%s%s",
		    entry->sample.packets - entry->packets_logged,
		    entry->sample.protocol == IPPROTO_UDP ? "test packet(s) got no reply"
							  : "TCP request(s) were refused",
		    entry->words.reason, drops_describe_flow(&entry->sample).text,
		    rule.text[0] != '\0' ? ", rule " : "", rule.text, entry->words.why.text,
		    entry->words.cure.text[0] != '\0' ? "; cure: " : "", entry->words.cure.text);
}

struct matched_rule
drops_find_rule(const struct control *control, uint32_t id, struct rule_name *name)
{
	const struct policy *policy =
		id != NO_RULE ? policies_find(control->config->rules.sealed.policies, id) : NULL;

	*name = (struct rule_name){""};
	if (policy == NULL)
		return (struct matched_rule){NULL, name->text};

	const void *rule = policy_rule(policy);

	if (id == RULE_DEFAULT)
		*name = (struct rule_name){"default"};
	else
		*name = policy->provisioned ? provision_name(rule) : peer_name(rule);
	return (struct matched_rule){policy, name->text};
}

/* Without `words` the sample is explained here. */
static void
add(struct control *control, const struct drop_sample *sample, const struct drop_words *words,
    bool logged)
{
	struct drops *drops = state_of(control);
	struct drop_entry fresh = {.sample = *sample};
	const struct matched_rule rule = drops_find_rule(control, sample->rule, &fresh.rule);
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);

	if (sample->rule == RULE_DEFAULT)
		fresh.rule_kind = "default";
	else if (rule.policy != NULL)
		fresh.rule_kind = rule.policy->provisioned ? "session" : "peer";
	fresh.words = words != NULL ? *words : drop_explain(sample, control->rules, &rule);

	struct drop_entry *entry = drop_list_add(&drops->list, &fresh);
	/* The sender has chosen these two, so they are no news. */
	const bool asked_for =
		sample->reason == DROP_NO_REPLY || sample->reason == DROP_ADDRESS_GROUP;

	if (!logged && (asked_for || !spend_line(drops, entry, now_ns)))
		return;
	if (!logged)
		log_entry(entry);
	entry->packets_logged = entry->sample.packets;
	entry->quiet_until_ns = now_ns + REPEAT_AFTER_NS;
}

void
drops_add(struct control *control, const struct drop_sample *sample)
{
	add(control, sample, NULL, false);
}

void
drops_add_refusal(struct control *control, const struct drop_sample *sample,
		  const struct drop_words *words, bool logged)
{
	add(control, sample, words, logged);
}

void
drops_set_source(struct control *control, void (*gather)(struct control *control))
{
	state_of(control)->source = gather;
}

static void
take_samples(struct worker *worker, void *argument)
{
	struct drops *drops = argument;

	drops->taken_count = drop_sampler_take(&worker->sampler, drops->taken);
}

const struct drop_list *
drops_gather(struct control *control, struct cause *cause)
{
	struct drops *drops = state_of(control);

	for (unsigned int worker = 0; worker < control->dataplane.worker_count; worker++) {
		if (dataplane_call(&control->dataplane, worker, take_samples, drops, cause) < 0)
			return NULL;
		for (uint32_t i = 0; i < drops->taken_count; i++)
			drops_add(control, &drops->taken[i]);
	}
	if (drops->source != NULL)
		drops->source(control);
	return &drops->list;
}

static void
on_timer(evutil_socket_t fd, short what, void *control)
{
	struct cause ignored;

	(void)fd;
	(void)what;
	drops_gather(control, &ignored);
}

static int
start(struct control *control, struct cause *cause)
{
	struct drops *drops = state_of(control);

	drops->list.key = share_key_make();
	drops->timer = control_every(control, GATHER_INTERVAL_NS, on_timer, control, cause);
	return drops->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->timer);
}

/* What the workers still hold is gathered first, so that it is logged and does not come back. */
static void
clear_stats(struct control *control)
{
	struct drop_list *list = &state_of(control)->list;
	struct cause ignored;

	drops_gather(control, &ignored);
	while (list->count > 0)
		drop_list_remove(list, list->entries);
}

const struct feature feature_drops = {.state_size = sizeof(struct drops),
				      .start = start,
				      .stop = stop,
				      .clear_stats = clear_stats};
