/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/congestion.h"

#include "sender/results.h"

/* The rate recovers slowly: a halving takes from 6 round trips to undo, to 16 near full rate. */
#define RECOVERY_FACTOR (1.0 / 8)
#define RECOVERY_MOST (1.0 / 32)

/* Slowing further is pointless on a short path, where this is far under a probe a round trip. */
#define SLOWDOWN 8

/* No reply is shorter than the base packet with its Reflected Test Packet Control TLV. */
#define SHORTEST_REPLY 60

struct congestion
congestion_start(int64_t now)
{
	return (struct congestion){
		.share = 1, .changed_at = now, .reduced_at = now - SENDER_MAX_TIME};
}

/* The rate can always fall to one probe in two round trips, which is less than any TCP sends. */
static int64_t
longest_interval(const struct congestion *congestion, int64_t configured)
{
	return MAX(MIN(SLOWDOWN * configured, MAX(2 * configured, NS_PER_S)), 2 * congestion->rtt);
}

static bool
can_shrink(const struct sender_train *train)
{
	return train->count > 1 || (train->count == 1 && train->length > SHORTEST_REPLY);
}

bool
congestion_update(struct congestion *congestion, const struct sender_config *config, int64_t now,
		  uint32_t next_sequence, const struct sender_reply *reply)
{
	if (reply->has_rtt)
		congestion_note_rtt(congestion, reply->rtt);
	if (config->ignore_congestion ||
	    serial_after(congestion->next_round, reply->probe.sequence))
		return false;
	if (!reply->marks[FORWARD].congested && !reply->marks[REVERSE].congested) {
		/* Move the mark along, or on a long run the sequence numbers would wrap past it. */
		congestion->next_round = reply->probe.sequence - config->window;
		if (congestion->share < 1 && reply->position == 0 &&
		    now - congestion->changed_at >= congestion->rtt) {
			double step = MIN(congestion->share * RECOVERY_FACTOR, RECOVERY_MOST);

			congestion->share = MIN(congestion->share + step, 1);
			congestion->changed_at = now;
		}
		return false;
	}
	/* RFC 3168, section 6.1.2: halve, at most once a round trip. */
	if (now - congestion->reduced_at < congestion->rtt)
		return false;

	double least =
		(double)config->interval / (double)longest_interval(congestion, config->interval);
	double before = congestion->share;

	if (can_shrink(&reply->probe.train) || before / 2 >= least)
		congestion->share /= 2;
	else
		congestion->share = MIN(least, before);
	congestion->next_round = next_sequence;
	congestion->changed_at = congestion->reduced_at = now;
	return congestion->share < before;
}

int64_t
congestion_interval(const struct congestion *congestion, int64_t configured)
{
	if (congestion->share == 1)
		return configured;
	return MIN((double)configured / congestion->share,
		   (double)longest_interval(congestion, configured));
}

struct sender_train
congestion_train(const struct congestion *congestion, struct sender_train configured)
{
	double replies = configured.count * congestion->share;

	if (congestion->share == 1 || !can_shrink(&configured))
		return configured;
	if (configured.count > 1) {
		configured.count = MAX(replies, 1);
		configured.interval = MIN(configured.interval / congestion->share, UINT32_MAX);
	}
	/* A share of less than one reply shortens it, to a multiple of 4 as the reflector would. */
	if (replies < 1 && configured.length > SHORTEST_REPLY)
		configured.length = MAX((int)(configured.length * replies) & ~3, SHORTEST_REPLY);
	return configured;
}
