/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides when each probe is due, and what it asks for. */
#include "sender/sender.h"

#include <stdlib.h>

#include "sender/closing.h"
#include "sender/proof.h"
#include "sender/request.h"
#include "sender/schedule.h"
#include "sender/window.h"

#define LEAN_FINGERPRINTS 16

_Static_assert(sizeof(struct slot) == 64, "config.h states the size of a slot");

/* Only trains draw many replies to a probe, and a lean sender saves the room unless it has them. */
static unsigned int
fingerprint_count(const struct sender_config *config)
{
	return config->lean && config->train.count <= 1 ? LEAN_FINGERPRINTS : NUMBERING_REMEMBERED;
}

size_t
sender_size(const struct sender_config *config)
{
	return sizeof(struct sender) + config->window * sizeof(struct slot) +
	       fingerprint_count(config) * sizeof(uint32_t) +
	       (config->lean ? SENDER_COUNTERS * sizeof(uint64_t) : sizeof(struct sender_results));
}

/* Points to the parts that lie after the slots. */
static struct sender *
link_parts(struct sender *sender)
{
	struct numbering *numbering = &sender->numbering;

	numbering->fingerprints = (uint32_t *)(sender->slots + sender->config.window);
	numbering->capacity = fingerprint_count(&sender->config);

	void *rest = numbering->fingerprints + numbering->capacity;

	sender->results = sender->config.lean ? NULL : rest;
	sender->counters = sender->config.lean ? rest : sender->results->counters;
	return sender;
}

void
sender_start_at(struct sender *sender, int64_t now)
{
	const struct sender_config *config = &sender->config;

	sender->due = sender->train_ends_at = sender->closing.due = now;
	sender->ends_at = config->duration > 0 ? now + config->duration : SENDER_NEVER;
	sender->congestion = congestion_start(now);
	sender->access_due = config->tlvs & TLV_BIT(TLV_ACCESS_REPORT) ? now : SENDER_NEVER;
}

struct sender *
sender_init(void *memory, const struct sender_config *config, int64_t now)
{
	struct sender *sender = memset(memory, 0, sender_size(config));

	sender->config = *config;
	sender->layout = stamp_layout(config->authenticated);
	sender->highest_answered = UINT32_MAX;
	sender->random = config->seed;
	sender_start_at(link_parts(sender), now);
	sender->reflector_micro_session = config->values.micro_session.reflector;
	sender->tos_field_works = config->tos_field == TOS_FIELD_AGREED;
	sender_set_clock(sender, &(struct clock_quality){.error_ns = NS_PER_S});
	return sender;
}

static void *
allocate(const struct sender_config *config)
{
	return aligned_alloc(CACHE_LINE, roundup(sender_size(config), CACHE_LINE));
}

struct sender *
sender_create(const struct sender_config *config, int64_t now)
{
	void *memory = allocate(config);

	return memory == NULL ? NULL : sender_init(memory, config, now);
}

struct sender *
sender_clone(const struct sender *leader)
{
	void *memory = allocate(&leader->config);

	return memory == NULL ? NULL
			      : link_parts(memcpy(memory, leader, sender_size(&leader->config)));
}

void
sender_follow(struct sender *clone, const struct sender *leader)
{
	clone->congestion = leader->congestion;
	clone->access_due = leader->access_due;
	clone->counters[COUNT_SKIPPED_LATE] = leader->counters[COUNT_SKIPPED_LATE];
}

void
sender_destroy(struct sender *sender)
{
	free(sender);
}

static void
prefetch(const void *from, const void *to)
{
	for (const char *line = from; line < (const char *)to + CACHE_LINE - 1; line += CACHE_LINE)
		__builtin_prefetch(line, 1);
}

void
sender_prefetch(const struct sender *sender, size_t size)
{
	/* This skips the histograms' buckets, the TLV values and the window, which are large. */
	prefetch(sender, &sender->config.values);
	prefetch(&sender->layout, &sender->loss.gaps[1]);
	prefetch(&sender->numbering, sender->slots);
	if (size < sizeof(struct sender_results))
		return;

	/* The results come last. To read the pointer to them would be to wait for memory. */
	const struct sender_results *results =
		(const struct sender_results *)((const char *)sender + size) - 1;
	const struct direction_results *forward = &results->directions[FORWARD],
				       *reverse = &results->directions[REVERSE];

	prefetch(results, results->notes);
	prefetch(&results->rtt, results->rtt.page_of);
	prefetch(&results->rtt_variation, forward->delay.page_of);
	prefetch(&forward->variation, reverse->delay.page_of);
	prefetch(&reverse->variation, results->tlvs);
}

void
sender_set_clock(struct sender *sender, const struct clock_quality *quality)
{
	sender->clock = *quality;
	sender->has_model = false;
	sender->error_estimate = error_estimate_with_format(
		error_estimate_encode(quality->synchronised, quality->error_ns),
		sender->config.timestamp_format);
}

void
sender_note_step(struct sender *sender)
{
	sender->stepped = true;
	sender->first_since_step = sender->next_sequence;
}

void
sender_on_loss(struct sender *sender, void (*lost)(void *, const struct sender_record *),
	       void *context)
{
	sender->lost = lost;
	sender->context = context;
}

void
sender_observe(struct sender *sender, const struct sender_observer *observer, void *context)
{
	sender->observer = observer;
	sender->observer_context = context;
}

const struct sender_config *
sender_configuration(const struct sender *sender)
{
	return &sender->config;
}

/* The probes that are still out say nothing of the path. Those answered behind them still count. */
static void
abandon_probes(struct sender *sender)
{
	for (; sender->oldest != sender->next_sequence; sender->oldest++) {
		const struct slot *slot = slot_at(sender, sender->oldest);

		if (slot->expected == 0 || slot_is_closing(slot))
			continue;
		if (slot->replies == 0) {
			sender->counters[COUNT_PENDING]--;
			sender->counters[COUNT_SENT]--;
			sender->counters[COUNT_SKIPPED_UNSENT]++;
		} else if (sender->observer != NULL) {
			sender->observer->settled(sender->observer_context, &slot->record, true);
		}
	}
}

void
sender_new_session(struct sender *sender, const struct sender_config *config)
{
	/* The totals by direction are worked out afresh at each reply, so they must be carried
	 * over. */
	const uint64_t refused = sender->counters[COUNT_LOST_AT_REFLECTOR];
	const struct loss_claim placed = {(int64_t)(sender->counters[COUNT_LOST_FORWARD] + refused),
					  (int64_t)sender->counters[COUNT_LOST_REVERSE]};

	abandon_probes(sender);
	memset(sender->slots, 0, sender->config.window * sizeof(struct slot));
	sender->config = *config;
	sender->layout = stamp_layout(config->authenticated);
	sender->next_sequence = sender->oldest = sender->accounted = 0;
	sender->highest_answered = UINT32_MAX;
	sender->congestion.next_round = 0;
	sender->stepped = sender->cos_unreadable = false;
	sender->trains_differ = sender->trains_cut = false;
	sender->reflector_micro_session = config->values.micro_session.reflector;
	sender->zero_tos_fields = 0;
	sender->tos_field_works = config->tos_field == TOS_FIELD_AGREED;
	sender->proof = (struct proof){0};
	sender->loss = (struct loss){.closed.proven = placed};
	sender->numbering = (struct numbering){.refused = refused};
	sender_set_clock(sender, &sender->clock);
	link_parts(sender);
}

const uint64_t *
sender_counters(const struct sender *sender)
{
	return sender->counters;
}

bool
sender_awaits_proof(const struct sender *sender)
{
	return sender->proof.wanted && sender->proof.method != PROOF_GIVEN_UP;
}

int64_t
sender_oldest_utc(const struct sender *sender)
{
	return sender->oldest == sender->next_sequence
		       ? SENDER_NEVER
		       : sender->slots[sender->oldest & (sender->config.window - 1)].record.utc;
}

const struct sender_results *
sender_results(const struct sender *sender)
{
	return sender->results;
}

double
sender_rate_share(const struct sender *sender)
{
	return sender->congestion.share;
}

void
sender_expire(struct sender *sender, int64_t now)
{
	for (sender_window_advance(sender); sender_window_next_expiry(sender) <= now;
	     sender_window_advance(sender))
		sender_window_settle(sender);
}

/* In a full window an overtaken probe is given up early, or one loss would stall the run. */
static bool
window_make_room(struct sender *sender)
{
	if (sender->next_sequence - sender->oldest < sender->config.window)
		return true;
	if (!sender->config.multicast && !serial_after(sender->highest_answered, sender->oldest))
		return false;
	sender_window_settle(sender);
	sender_window_advance(sender);
	return true;
}

static int64_t
next_gap(struct sender *sender)
{
	int64_t mean = congestion_interval(&sender->congestion, sender->config.interval);

	return sender->config.poisson ? schedule_poisson_gap(&sender->random, mean) : mean;
}

static bool
schedule_poll(struct sender *sender, int64_t now)
{
	uint64_t *counters = sender->counters;

	if (now >= sender->ends_at)
		sender->schedule_over = true;
	if (sender->schedule_over || now < MAX(sender->due, sender->train_ends_at))
		return false;
	/* draft-ietf-ippm-asymmetrical-pkts, section 5: a request waits for the last train. */
	sender->due = MAX(sender->due, sender->train_ends_at);
	counters[COUNT_SKIPPED_LATE] += schedule_skip_late(
		&sender->due, now,
		congestion_interval(&sender->congestion, sender->config.interval));
	if (window_make_room(sender))
		return true;
	counters[COUNT_SKIPPED_WINDOW]++;
	sender->due += next_gap(sender);
	return false;
}

/* RFC 8972, section 4.6. */
static bool
access_report_poll(struct sender *sender, int64_t now)
{
	if (now < sender->access_due || (sender->access_reports == 0 && !sender->schedule_over))
		return false;
	if (sender->access_reports > sender->config.values.access.retries) {
		sender->access_due = SENDER_NEVER;
		return false;
	}
	if (now >= sender->train_ends_at && window_make_room(sender))
		return true;
	sender->access_due =
		MAX(sender->train_ends_at, MIN(sender_window_next_expiry(sender), now + NS_PER_S));
	return false;
}

static bool
measuring_is_over(const struct sender *sender)
{
	return sender->schedule_over && sender->access_due == SENDER_NEVER &&
	       sender->oldest == sender->next_sequence;
}

bool
sender_poll(struct sender *sender, int64_t now, struct sender_probe *probe)
{
	const struct sender_config *config = &sender->config;

	sender_expire(sender, now);
	*probe = (struct sender_probe){.tos = config->tos,
				       .reply_tos = config->reply_tos,
				       .ttl = config->ttl,
				       .train = config->train,
				       .sequence = sender->next_sequence};
	if (schedule_poll(sender, now)) {
		proof_prepare(sender, probe);
		return true;
	}
	probe->purpose = PURPOSE_ACCESS_REPORT;
	if (access_report_poll(sender, now))
		return true;
	return measuring_is_over(sender) && closing_poll(sender, now, probe);
}

static uint32_t
choose_tlvs(struct sender *sender, int64_t now, const struct sender_probe *probe)
{
	const struct sender_config *config = &sender->config;

	if (probe->purpose >= PURPOSE_CLOSING)
		return (config->tlvs & (TLV_BIT(TLV_COS) | TLV_BIT(TLV_MICRO_SESSION) |
					TLV_BIT(TLV_DIRECT_MEASUREMENT) |
					TLV_BIT(TLV_DESTINATION_NODE) | TLV_BIT(TLV_RETURN_PATH))) |
		       (config->format == SENDER_STAMP ? CLOSING_TLVS : 0);
	if (now < sender->access_due || sender->access_reports > config->values.access.retries)
		return config->tlvs & ~TLV_BIT(TLV_ACCESS_REPORT);
	sender->access_reports++;
	if (sender->results != NULL)
		sender->results->access_reports++;
	sender->access_due = now + config->values.access.timer;
	return config->tlvs;
}

static struct sender_train
choose_train(const struct sender *sender, const struct sender_probe *probe, uint32_t tlvs)
{
	struct sender_train train = congestion_train(&sender->congestion, probe->train);

	if (!(tlvs & TLV_BIT(TLV_REFLECTED_CONTROL)))
		return (struct sender_train){.count = !sender->config.values.return_path.no_reply};
	/*
	 * draft-ietf-ippm-asymmetrical-pkts, section 5: learn a group's size with one reply each.
	 */
	if (sender->config.multicast && sender->attempts == 0)
		train.count = MIN(train.count, 1);
	return train;
}

static void
count_sent(struct sender *sender, int64_t now, const struct slot *slot)
{
	uint64_t *counters = sender->counters;

	counters[slot_is_closing(slot) ? COUNT_CLOSING_PROBES : COUNT_SENT]++;
	counters[COUNT_PENDING] += !slot_is_closing(slot) && slot->expected > 0;
	if (slot->expected > 1)
		sender->train_ends_at = now + train_time(&slot->record.train) +
					(2 * sender->congestion.rtt ?: sender->config.timeout);
	if (slot->purpose == PURPOSE_MEASURE) {
		sender->due += next_gap(sender);
		sender->schedule_over |= ++sender->attempts == sender->config.count;
	}
}

size_t
sender_write(struct sender *sender, int64_t now, int64_t utc, const struct sender_probe *probe,
	     uint8_t *payload)
{
	uint32_t tlvs = choose_tlvs(sender, now, probe) | proof_tlvs(sender, probe);
	struct sender_train train = choose_train(sender, probe, tlvs);

	/* A clone is never polled, so it makes room here. */
	window_make_room(sender);

	struct slot *slot = sender_window_next_slot(sender);

	*slot = (struct slot){
		.record = {sender->next_sequence++, probe->tag, probe->tos, probe->reply_tos, utc,
			   train},
		.timestamp = timestamp_encode(sender->config.timestamp_format, utc,
					      sender->clock.tai_offset),
		.sent_at = now,
		.expected = train.count,
		.tlvs = tlvs,
		.ttl = probe->ttl,
		.purpose = probe->purpose,
		.used = true,
	};
	count_sent(sender, now, slot);
	slot->length = sender_request_write(sender, slot, payload);
	return slot->length;
}

void
sender_unsend(struct sender *sender)
{
	struct slot *slot = slot_at(sender, sender->next_sequence - 1);
	uint64_t *counters = sender->counters;

	if (sender->oldest == sender->next_sequence || slot->replies > 0)
		return;
	sender->next_sequence--;
	sender->train_ends_at = MIN(sender->train_ends_at, slot->sent_at);
	slot->used = false;
	if (slot_is_closing(slot)) {
		counters[COUNT_CLOSING_PROBES]--;
		/* Its lack of a reply would be blamed on the path. */
		sender_stop(sender);
		return;
	}
	counters[COUNT_SENT]--;
	counters[COUNT_PENDING] -= slot->expected > 0;
	counters[COUNT_SKIPPED_UNSENT]++;
}

void
sender_defer(struct sender *sender, int64_t until)
{
	sender->due = until;
}

void
sender_departed(struct sender *sender, uint32_t sequence, int64_t utc, int64_t hardware)
{
	struct slot *slot = slot_find(sender, sequence);

	if (slot != NULL)
		slot_note_departure(slot, utc, hardware);
}

void
sender_heed(struct sender *leader, int64_t now, const struct sender_reply *reply)
{
	struct sender_train rest = reply->probe.train;

	leader->counters[COUNT_RATE_REDUCTIONS] += congestion_update(
		&leader->congestion, &leader->config, now, leader->next_sequence, reply);
	if (reply->acknowledges_access)
		leader->access_due = SENDER_NEVER;
	if (rest.count <= 1 || reply->probe.sequence != leader->next_sequence - 1)
		return;
	if (reply->notes & NOTES_OF_ONE_REPLY)
		rest.count = 1;
	rest.count -= MIN(reply->position, rest.count);

	int64_t end = now + train_time(&rest);

	if (leader->config.multicast)
		leader->train_ends_at = MAX(leader->train_ends_at, end);
	else if (reply->position == 0 || end < leader->train_ends_at)
		leader->train_ends_at = end;
}

int64_t
sender_next_event(const struct sender *sender)
{
	int64_t next = MIN(sender_window_next_expiry(sender), sender->access_due);

	if (!sender->schedule_over)
		return MIN(MIN(next, sender->ends_at), MAX(sender->due, sender->train_ends_at));
	return measuring_is_over(sender) && closing_wanted(sender) ? sender->closing.due : next;
}

void
sender_finish(struct sender *sender)
{
	sender->schedule_over = true;
	sender->access_due = SENDER_NEVER;
}

void
sender_stop(struct sender *sender)
{
	sender_finish(sender);
	sender->stopped = true;
}

bool
sender_done(const struct sender *sender)
{
	return measuring_is_over(sender) && !closing_wanted(sender);
}
