/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The probes of a trace. Each router's ICMP error quotes the header as it reached that router.
 * Probes of rising TTL first discover the hops. Sweeps then sample them until every change has its
 * place.
 */
#include "sender/diagnosis.h"
#include "sender/locate_report.h"

#define TRIES 3
#define MAX_SILENT_HOPS 5
#define HOP_TIMEOUT (500 * NS_PER_MS)

/* Until a change is seen, only the first sweeps trouble the routers. */
#define ROUTER_SWEEPS 5
#define LEAST_SWEEPS 24

/* An intermittent fault is watched for a while, in case a second router adds to it. */
#define INTERMITTENT_TIME (10 * NS_PER_S)
#define USUAL_TIME_LIMIT (75 * NS_PER_S)

/* Routers limit their ICMP errors, Linux to one a second, so silence slows the sweeps. */
#define LEAST_PAUSE (20 * NS_PER_MS)
#define MOST_PAUSE (800 * NS_PER_MS)

#define PROBES_KEPT 1024

struct sent_probe {
	uint32_t sequence;
	uint16_t sweep;
	uint8_t ttl; /* 0 once it is answered */
	int64_t at;
};

struct locate {
	struct trace trace;
	unsigned int ttl; /* that discovery has come to */
	unsigned int tries;
	unsigned int last_answer;

	uint16_t order[UINT8_MAX + 2 * TRACE_END_PROBES];
	unsigned int order_length;
	unsigned int next;
	bool wanted[UINT8_MAX + 1];
	bool resting; /* between two sweeps */
	int64_t pause;
	int64_t resumes_at;

	struct sent_probe sent[PROBES_KEPT]; /* by sequence number */
	uint32_t latest[UINT8_MAX + 1];      /* the sequence number last sent with each TTL */
	uint64_t seed;
	int64_t now;
	int64_t timeout;
	int64_t time_limit;
	int64_t slowest;
	int64_t sent_at;
	int64_t sweeping_since;
};

static void
locate_start(void *state, const struct sender_config *config, const struct diagnosis_limits *limits)
{
	struct locate *locate = state;

	locate->trace.tos = config->tos;
	locate->trace.max_hops = limits->max_hops;
	locate->trace.hops[0].answered = true;
	locate->timeout = MIN(config->timeout, HOP_TIMEOUT);
	locate->time_limit = config->duration ?: USUAL_TIME_LIMIT;
	locate->seed = config->seed;
}

static enum plan
send_to(struct locate *locate, unsigned int ttl, struct sender_probe *probe)
{
	const struct trace *trace = &locate->trace;

	locate->sent[probe->sequence % PROBES_KEPT] =
		(struct sent_probe){probe->sequence, trace->sweep, ttl, locate->now};
	locate->latest[ttl] = probe->sequence;
	locate->sent_at = locate->now;
	probe->tag = trace->sweep << 8 | ttl;
	/* The reflector's probes get TTL to spare, in case the route grows longer. */
	probe->ttl = trace->hops[ttl].is_reflector ? trace->max_hops : ttl;
	return PLAN_SEND;
}

static enum plan
discover(struct locate *locate, struct sender_probe *probe)
{
	struct trace *trace = &locate->trace;
	bool answered = trace->hops[locate->ttl].answered;

	if (trace->reached)
		return PLAN_DONE;
	if (!answered && locate->now < locate->sent_at + locate->timeout)
		return PLAN_WAIT;
	if (answered || locate->tries == TRIES) {
		if (locate->ttl == trace->max_hops)
			return PLAN_DONE;
		/* The reflector may still answer from beyond a run of silent routers. */
		if (locate->ttl - locate->last_answer == MAX_SILENT_HOPS)
			locate->ttl = trace->max_hops;
		else
			trace->length = ++locate->ttl;
		locate->tries = 0;
	}
	locate->tries++;
	return send_to(locate, locate->ttl, probe);
}

static void
start_sweep(struct locate *locate, bool with_routers)
{
	struct trace *trace = &locate->trace;
	unsigned int end = trace_last_witness(trace);

	trace->sweep++;
	locate->next = locate->order_length = 0;
	for (unsigned int ttl = 1; ttl <= trace->length; ttl++) {
		const struct trace_hop *hop = &trace->hops[ttl];
		/* A reflector that has told nothing yet may do so: see RFC 7750's field. */
		unsigned int probes =
			ttl == end ? TRACE_END_PROBES
				   : hop->answered && (with_routers || hop->is_reflector);

		while (probes-- > 0)
			locate->order[locate->order_length++] = ttl;
	}
	sampling_shuffle(&locate->seed, locate->order, locate->order_length);
	locate->wanted[end] = end > 0;
}

static bool
wanted_hops_answered(const struct locate *locate)
{
	const struct trace *trace = &locate->trace;

	for (unsigned int ttl = 1; ttl <= trace->length; ttl++)
		if (locate->wanted[ttl] && trace->hops[ttl].sweeps[trace->sweep].count == 0)
			return false;
	return true;
}

static bool
needs_more_sweeps(const struct locate *locate, const struct trace_changes *changes)
{
	int64_t spent = locate->now - locate->sweeping_since;
	bool needed = locate->trace.sweep < LEAST_SWEEPS;

	for (unsigned int ttl = 1; ttl <= locate->trace.length; ttl++)
		needed |= changes->wanted[ttl];
	for (unsigned int i = 0; i < changes->count; i++)
		needed |= changes->each[i].intermittent && spent < INTERMITTENT_TIME;
	return needed && locate->trace.sweep < TRACE_SWEEPS - 1 && spent < locate->time_limit;
}

/* The pause is random, so that a router's rate limit cannot keep step with a periodic fault. */
static void
rest(struct locate *locate)
{
	locate->pause = wanted_hops_answered(locate)
				? locate->pause * 3 / 4
				: MIN(MAX(2 * locate->pause, LEAST_PAUSE), MOST_PAUSE);
	locate->resumes_at =
		locate->now + locate->pause / 2 + sampling_below(&locate->seed, locate->pause + 1);
	locate->resting = true;
}

static bool
sweep_is_answered(const struct locate *locate)
{
	const struct trace *trace = &locate->trace;
	unsigned int answers = 0;

	for (unsigned int ttl = 1; ttl <= trace->length; ttl++)
		answers += trace->hops[ttl].sweeps[trace->sweep].count;
	return answers >= locate->order_length;
}

static enum plan
next_sweep(struct locate *locate)
{
	int64_t patience = MIN(2 * locate->slowest + LEAST_PAUSE, 2 * HOP_TIMEOUT);

	if (!locate->resting) {
		if (!sweep_is_answered(locate) && locate->now < locate->sent_at + patience)
			return PLAN_WAIT;
		rest(locate);
	}
	if (locate->now < locate->resumes_at)
		return PLAN_WAIT;

	struct trace_changes changes = trace_find_changes(&locate->trace);

	if (!needs_more_sweeps(locate, &changes))
		return PLAN_DONE;
	locate->resting = false;
	memcpy(locate->wanted, changes.wanted, sizeof(locate->wanted));
	start_sweep(locate, changes.count > 0 || locate->trace.sweep < ROUTER_SWEEPS);
	return PLAN_SEND;
}

static enum plan
locate_plan(void *state, int64_t now, struct sender_probe *probe)
{
	struct locate *locate = state;
	enum plan plan;

	locate->now = now;
	if (locate->trace.sweep == 0) {
		plan = discover(locate, probe);
		if (plan != PLAN_DONE || locate->last_answer == 0)
			return plan;
		locate->sweeping_since = now;
		start_sweep(locate, true);
	} else if (locate->next == locate->order_length) {
		plan = next_sweep(locate);
		if (plan != PLAN_SEND)
			return plan;
	}
	if (locate->order_length == 0)
		return PLAN_DONE;
	return send_to(locate, locate->order[locate->next++], probe);
}

/* A router that quotes no sequence number is known by its address, once it has been discovered. */
static struct sent_probe *
quoted_probe(struct locate *locate, const struct hop_report *report)
{
	const struct trace *trace = &locate->trace;
	uint32_t sequence = report->sequence;

	if (!report->has_sequence) {
		unsigned int matches = 0, hop = locate->ttl;

		for (unsigned int ttl = 1; ttl <= trace->length; ttl++) {
			if (trace->hops[ttl].answered &&
			    ip_equal(&trace->hops[ttl].router, &report->router)) {
				hop = ttl;
				matches++;
			}
		}
		if (matches > 1 || (matches == 0 && trace->sweep > 0))
			return NULL;
		sequence = locate->latest[hop];
	}

	struct sent_probe *sent = &locate->sent[sequence % PROBES_KEPT];

	return sent->sequence == sequence && sent->ttl != 0 ? sent : NULL;
}

static void
locate_hop(void *state, const struct hop_report *report)
{
	struct locate *locate = state;
	struct trace *trace = &locate->trace;
	struct sent_probe *sent = quoted_probe(locate, report);

	if (sent == NULL || (trace->reached && sent->ttl >= trace->length))
		return;

	struct trace_hop *hop = &trace->hops[sent->ttl];

	if (!hop->answered)
		hop->router = report->router;
	hop->answered = true;
	hop->several_routers |= !ip_equal(&hop->router, &report->router);
	trace->length = MAX(trace->length, sent->ttl);
	trace_add(trace, sent->ttl, sent->sweep, report->quoted_tos);
	locate->last_answer = MAX(locate->last_answer, sent->ttl);
	locate->slowest = MAX(locate->slowest, locate->now - sent->at);
	sent->ttl = 0;
}

/* The reply's count of hops gives the distance if probes with a lower TTL were lost or skipped. */
static void
place_reflector(struct locate *locate, const struct sender_reply *reply)
{
	struct trace *trace = &locate->trace;
	unsigned int ttl = reply->probe.tag & UINT8_MAX;

	if (reply->hops[FORWARD] >= 0)
		ttl = MIN(ttl, (unsigned int)reply->hops[FORWARD] + 1);
	ttl = MIN(MAX(ttl, locate->last_answer + 1), UINT8_MAX);
	trace->reached = trace->hops[ttl].answered = trace->hops[ttl].is_reflector = true;
	trace->length = locate->last_answer = ttl;
}

static void
locate_reply(void *state, int64_t now, const struct sender_reply *reply)
{
	struct locate *locate = state;
	struct trace *trace = &locate->trace;
	const struct marks_seen *forward = &reply->marks[FORWARD];

	(void)now;
	locate->slowest = MAX(locate->slowest, reply->rtt + reply->residence);
	if (!trace->reached)
		place_reflector(locate, reply);
	if (verdict_was_seen(forward->verdict[MARK_DSCP]))
		trace_add(trace, trace->length, reply->probe.tag >> 8, forward->arrived);
}

/* Where the reflector was not reached or cannot tell, the farthest router's word counts. */
static void
locate_amend(const void *state, struct sender_results *results)
{
	const struct trace *trace = &((const struct locate *)state)->trace;
	struct direction_results *forward = &results->directions[FORWARD];
	struct trace_changes changes = trace_find_changes(trace);

	for (unsigned int i = changes.count; i-- > 0;) {
		const struct trace_change *change = &changes.each[i];

		if (change->to == mark_of(change->field, trace->tos) ||
		    sender_results_verdict(results, FORWARD, change->field) != VERDICT_UNKNOWN)
			continue;
		forward->verdicts[change->field]
				 [change->to == 0 ? VERDICT_BLEACHED : VERDICT_REMARKED] +=
			change->share.hits;
		forward->verdicts[change->field][VERDICT_PRESERVED] +=
			trace->hops[change->seen_at]
				.arrived[change->field][mark_of(change->field, trace->tos)];
		forward->changed_to[change_index(change->field, change->to)] += change->share.hits;
	}
}

/* Some hop must have told what it saw, and each change lie between neighbours that answer. */
static bool
locate_concluded(const void *state)
{
	const struct trace *trace = &((const struct locate *)state)->trace;
	struct trace_changes changes = trace_find_changes(trace);

	for (unsigned int i = 0; i < changes.count; i++)
		if (changes.each[i].open)
			return false;
	return trace_last_witness(trace) > 0;
}

static json_t *
locate_json(const void *state)
{
	return locate_report(&((const struct locate *)state)->trace);
}

const struct diagnosis locate_diagnosis = {
	.name = "locate",
	.size = sizeof(struct locate),
	.start = locate_start,
	.plan = locate_plan,
	.reply = locate_reply,
	.hop = locate_hop,
	.amend = locate_amend,
	.concluded = locate_concluded,
	.json = locate_json,
};
