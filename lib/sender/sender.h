/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One Session-Sender (RFC 8762, RFC 8972), without I/O. Only sender_create() and sender_clone()
 * allocate, and nothing reads a clock: `now` is any monotonic count of nanoseconds, and `utc` is
 * the time of day. A front loops:
 *
 *	while (sender_poll(sender, now, &probe))
 *		transmit(payload, sender_write(sender, now, utc, &probe, payload));
 *	for each datagram: sender_receive(sender, now, &arrival, &reply);
 *	sleep until sender_next_event(sender), or end once sender_done(sender)
 */
#pragma once

#include "clock/system.h"
#include "sender/check.h"
#include "sender/config.h"
#include "sender/exchange.h"
#include "sender/results.h"

#define SENDER_NEVER INT64_MAX

struct sender;

/** Returns NULL without memory. The configuration must have passed sender_config_check(). */
struct sender *sender_create(const struct sender_config *config, int64_t now);
void sender_destroy(struct sender *sender);

/** Makes a sender in the caller's memory, of sender_size() octets and aligned to 64. */
size_t sender_size(const struct sender_config *config);
struct sender *sender_init(void *memory, const struct sender_config *config, int64_t now);

/** Moves the start of a sender that has sent nothing yet. */
void sender_start_at(struct sender *sender, int64_t now);

/**
 * Goes on with another reflector, or in a new TWAMP session, with numbers from 0 and the same
 * results. The configuration must give the same sender_size(). Probes still out count as skipped.
 */
void sender_new_session(struct sender *sender, const struct sender_config *config);
const struct sender_config *sender_configuration(const struct sender *sender);

/** With thousands of sessions, call this with sender_size() a few packets before they are due. */
void sender_prefetch(const struct sender *sender, size_t size);

/** Until this is called, our clock counts as unsynchronised. */
void sender_set_clock(struct sender *sender, const struct clock_quality *quality);

/** Says that the time of day has been stepped, so that no probe now out gives a delay. */
void sender_note_step(struct sender *sender);

/** Has lost() called for each probe that times out. It must not call into the sender. */
void sender_on_loss(struct sender *sender, void (*lost)(void *, const struct sender_record *),
		    void *context);

void sender_observe(struct sender *sender, const struct sender_observer *observer, void *context);

/** Times out old probes, then tells whether one is due. Follow true with a write or a deferral. */
bool sender_poll(struct sender *sender, int64_t now, struct sender_probe *probe);

/** Writes the UDP payload, of at most sender_config_max_length(), and returns its length. */
size_t sender_write(struct sender *sender, int64_t now, int64_t utc,
		    const struct sender_probe *probe, uint8_t *payload);

/** Puts the next probe off until then, without counting it as skipped. */
void sender_defer(struct sender *sender, int64_t until);

/** Takes back the latest probe, which could not be sent. Repeat it to take back more. */
void sender_unsend(struct sender *sender);

/** Gives a better T1, learned after the send. Either time may be 0. */
void sender_departed(struct sender *sender, uint32_t sequence, int64_t utc, int64_t hardware);

/** Takes any datagram. Returns true, and fills in reply, if it answers a measuring probe. */
bool sender_receive(struct sender *sender, int64_t now, const struct sender_arrival *arrival,
		    struct sender_reply *reply);

/** Returns when sender_poll() next has work, or SENDER_NEVER. A reply can make that earlier. */
int64_t sender_next_event(const struct sender *sender);

/** Ends the schedule early. Closing probes still follow, as they do when it runs out. */
void sender_finish(struct sender *sender);

/** Sends nothing more, but still waits for the replies to the probes that are out. */
void sender_stop(struct sender *sender);
bool sender_done(const struct sender *sender);

/** Returns the results, which the sender keeps up to date while it lives. A lean one has NULL. */
const struct sender_results *sender_results(const struct sender *sender);
const uint64_t *sender_counters(const struct sender *sender);

/** Tells whether the direction of some loss waits for a probe that is yet to be answered. */
bool sender_awaits_proof(const struct sender *sender);

/** Returns when the oldest probe that is not settled was sent, or SENDER_NEVER. */
int64_t sender_oldest_utc(const struct sender *sender);

/** Returns the share of the configured rate that the congestion response allows, up to 1. */
double sender_rate_share(const struct sender *sender);

/*
 * Multicast. One sender leads: it is polled, and receives nothing. Each reflector gets a clone of
 * it, which takes that reflector's replies, every later write, and sender_expire() for the poll.
 */
struct sender *sender_clone(const struct sender *leader);
void sender_expire(struct sender *sender, int64_t now);

/** Lets the leader's schedule and congestion response react to a reply that a clone took. */
void sender_heed(struct sender *leader, int64_t now, const struct sender_reply *reply);

/** Call this before a clone's write, so that it records the train that the leader asks for. */
void sender_follow(struct sender *clone, const struct sender *leader);
