/* SPDX-License-Identifier: BSD-3-Clause */

/* rte_eth_read_clock() has not changed since 19.08, but is still marked experimental. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

#include "dataplane/nic/timestamps.h"

const struct counter timestamp_counters[] = COUNTER_TABLE(TIMESTAMP_EVENTS);

/* A queue yields one clock sample in each window, which is how often the map is updated. */
#define WINDOW_NS (10 * NS_PER_MS)

/*
 * No receive timestamp may be older than this, even on a queue that is never found empty. It is
 * under half the period of a 32-bit nanosecond counter.
 */
#define GREATEST_AGE_NS NS_PER_S

/* A full transmit ring drains in this time at 1 Gbit/s. */
#define LATCH_TIMEOUT_NS (10 * NS_PER_MS)

/*
 * Reading the transmit timestamp register stalls the worker for a PCIe round trip, so a queue
 * pauses between requests. It pauses much longer if the last timestamp never came.
 */
#define LATCH_PAUSE_NS (100 * NS_PER_US)
#define LATCH_PAUSE_AFTER_MISS_NS NS_PER_S

int
timestamps_read_clock(void *context, uint64_t *ticks)
{
	const struct port_timestamps *timestamps = context;
	struct timespec now = {0};

	if (timestamps->source == PORT_CLOCK_READ)
		return rte_eth_read_clock(timestamps->id, ticks);

	int rc = rte_eth_timesync_read_time(timestamps->id, &now);

	*ticks = (uint64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
	return rc;
}

uint64_t
timestamps_total(const struct port_timestamps *timestamps, enum timestamp_counter counter)
{
	uint64_t total = 0;

	for (uint16_t queue = 0; queue < timestamps->queue_count; queue++)
		total += atomic_load_explicit(&timestamps->queues[queue].counters[counter],
					      memory_order_relaxed);
	return total;
}

static void
add_count(struct queue_timestamps *queue, enum timestamp_counter counter, uint64_t more)
{
	uint64_t count = atomic_load_explicit(&queue->counters[counter], memory_order_relaxed);

	atomic_store_explicit(&queue->counters[counter], count + more, memory_order_relaxed);
}

static rte_mbuf_timestamp_t *
timestamp_of(const struct queue_timestamps *queue, struct rte_mbuf *mbuf)
{
	return RTE_MBUF_DYNFIELD(mbuf, queue->port->field, rte_mbuf_timestamp_t *);
}

/* A prefix ends with the nanoseconds and then the seconds, each in 32 little-endian bits. */
static void
copy_prefixes(const struct queue_timestamps *queue, struct rte_mbuf *const *mbufs,
	      unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		uint32_t time[2];

		memcpy(time, rte_pktmbuf_mtod(mbufs[i], const char *) - sizeof(time), sizeof(time));
		*timestamp_of(queue, mbufs[i]) = le32toh(time[1]) * NS_PER_S + le32toh(time[0]);
		mbufs[i]->ol_flags |= queue->port->rx_flag;
	}
}

static void
close_window(struct queue_timestamps *queue, int64_t now_ns)
{
	if (queue->best.ns == 0 || now_ns < queue->window_end_ns)
		return;
	/* If the ring is full, the control lcore has enough samples, and this one may be lost. */
	rte_ring_enqueue_elem(queue->port->samples, &queue->best, sizeof(queue->best));
	queue->best.ns = 0;
}

/* Of the timestamps in a window, keeps the one that reached the worker with the least delay. */
static void
sample_clock(struct queue_timestamps *queue, const struct port_time *time, uint64_t ticks,
	     int64_t now_ns)
{
	close_window(queue, now_ns);
	if (queue->best.ns == 0)
		queue->window_end_ns = now_ns + WINDOW_NS;
	else if ((uint64_t)(now_ns - queue->best.ns) >=
		 (uint64_t)port_map_ns(&time->map, ticks) -
			 port_map_ns(&time->map, queue->best.ticks))
		return;
	queue->best = (struct clock_sample){.ticks = ticks, .ns = now_ns};
}

void
timestamps_note_empty(struct queue_timestamps *queue, int64_t before_ns)
{
	queue->empty_ns = before_ns;
	queue->was_empty = true;
	close_window(queue, before_ns);
}

/** The map and the limits for one burst, copied so that a loop can keep them in registers. */
struct reading {
	struct port_map map;
	int64_t now_ns;
	int64_t least_age_ns;
	int64_t greatest_age_ns;
	uint64_t flag;
	int field;
	bool mapped;
};

static int64_t
age_of(const struct reading *reading, const struct rte_mbuf *mbuf)
{
	return (uint64_t)reading->now_ns -
	       port_map_ns(&reading->map,
			   *RTE_MBUF_DYNFIELD(mbuf, reading->field, const uint64_t *));
}

static enum timestamp_counter
classify(const struct reading *reading, const struct rte_mbuf *mbuf)
{
	if (!(mbuf->ol_flags & reading->flag))
		return TIMESTAMPS_RX_ABSENT;
	if (!reading->mapped)
		return TIMESTAMPS_RX_UNMAPPED;
	if (age_of(reading, mbuf) < reading->least_age_ns)
		return TIMESTAMPS_RX_AHEAD;
	return age_of(reading, mbuf) > reading->greatest_age_ns ? TIMESTAMPS_RX_STALE
								: TIMESTAMPS_RX_TAKEN;
}

/*
 * Converts receive timestamps to ages, and rejects the implausible ones. A packet cannot have
 * arrived long before the queue was last empty. That limit catches a small jump of the NIC's clock,
 * yet accepts an old timestamp after the worker has been held up.
 */
static uint64_t
convert(struct queue_timestamps *queue, const struct port_time *time, struct rte_mbuf *const *mbufs,
	unsigned int count, int64_t now_ns, uint32_t *ages_ns)
{
	const struct reading reading = {
		.map = time->map,
		.now_ns = now_ns,
		.least_age_ns = -time->tolerance_ns,
		.greatest_age_ns = MIN(now_ns - queue->empty_ns + queue->port->max_latency_ns,
				       GREATEST_AGE_NS),
		.flag = queue->port->rx_flag,
		.field = queue->port->field,
		.mapped = now_ns < time->valid_until_ns,
	};
	uint64_t flags = reading.mapped ? reading.flag : 0, oldest_ns = 0, timestamped = 0;

	/*
	 * Usually all are good, which the greatest age alone proves. The ages are unsigned, so a
	 * timestamp in the future fails the same test.
	 */
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const uint64_t age_ns = age_of(&reading, mbufs[i]);

		flags &= mbufs[i]->ol_flags;
		oldest_ns = MAX(oldest_ns, age_ns);
		ages_ns[i] = age_ns;
	}
	if (likely(flags != 0 && oldest_ns <= (uint64_t)reading.greatest_age_ns)) {
		queue->suspect = false;
		add_count(queue, TIMESTAMPS_RX_TAKEN, count);
		return count < 64 ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
	}
	for (size_t i = 0; i < count; i++) {
		const enum timestamp_counter verdict = classify(&reading, mbufs[i]);

		add_count(queue, verdict, 1);
		queue->suspect = verdict == TIMESTAMPS_RX_AHEAD || verdict == TIMESTAMPS_RX_STALE;
		timestamped |= (uint64_t)(verdict == TIMESTAMPS_RX_TAKEN) << i;
		ages_ns[i] = MAX(age_of(&reading, mbufs[i]), 0);
	}
	return timestamped;
}

uint64_t
timestamps_receive(struct queue_timestamps *queue, const struct port_time *time,
		   struct rte_mbuf *const *mbufs, unsigned int count, int64_t now_ns,
		   uint32_t *ages_ns)
{
	const struct port_timestamps *port = queue->port;

	if (port->prefixed && port->receive)
		copy_prefixes(queue, mbufs, count);

	const uint64_t timestamped =
		port->receive ? convert(queue, time, mbufs, count, now_ns, ages_ns) : 0;

	/* Sample the clock only after an empty poll, since a backlog adds an unknown delay. */
	if (port->samples != NULL && queue->was_empty && mbufs[count - 1]->ol_flags & port->rx_flag)
		sample_clock(queue, time, *timestamp_of(queue, mbufs[count - 1]), now_ns);
	queue->was_empty = false;
	return timestamped;
}

void
timestamps_note_sent(struct queue_timestamps *queue, const struct port_time *time,
		     const int64_t *departures_ns, unsigned int count, unsigned int sent,
		     int64_t now_ns)
{
	if (queue->port->transmit != TRANSMIT_TIMESTAMPS_SCHEDULED)
		return;
	if (departures_ns == NULL) {
		add_count(queue, TIMESTAMPS_TX_UNSCHEDULED, sent);
		return;
	}
	if (sent < count)
		queue->wire_free_ns = departures_ns[sent] - time->egress_ns;

	/* The departure times are in rising order, so the late packets come first. */
	unsigned int late = 0;

	while (late < sent && departures_ns[late] - time->egress_ns < now_ns)
		late++;
	add_count(queue, TIMESTAMPS_TX_LATE, late);
	add_count(queue, TIMESTAMPS_TX_SCHEDULED, sent - late);
}

bool
timestamps_latch(struct queue_timestamps *queue, const struct port_time *time,
		 struct rte_mbuf *mbuf, int64_t now_ns)
{
	if (queue->port->transmit != TRANSMIT_TIMESTAMPS_IEEE1588 ||
	    now_ns < queue->next_latch_ns || now_ns >= time->valid_until_ns ||
	    atomic_exchange(&queue->port->latch_taken, true))
		return false;
	mbuf->ol_flags |= RTE_MBUF_F_TX_IEEE1588_TMST;
	queue->latched_ns = now_ns;
	return true;
}

static void
release_latch(struct queue_timestamps *queue, enum timestamp_counter outcome, int64_t next_ns)
{
	add_count(queue, outcome, 1);
	queue->latched_ns = 0;
	queue->next_latch_ns = next_ns;
	atomic_store(&queue->port->latch_taken, false);
}

int64_t
timestamps_poll_latch(struct queue_timestamps *queue, const struct port_time *time, int64_t now_ns)
{
	const int64_t handed_ns = queue->latched_ns;
	struct timespec timestamp;

	if (rte_eth_timesync_read_tx_timestamp(queue->port->id, &timestamp) == 0) {
		int64_t ns = port_map_ns(&time->map,
					 (uint64_t)timestamp.tv_sec * NS_PER_S + timestamp.tv_nsec);

		/* The register may still have held an earlier packet's time. */
		if (ns >= handed_ns - time->tolerance_ns && ns <= now_ns + LATCH_TIMEOUT_NS) {
			release_latch(queue, TIMESTAMPS_TX_TAKEN, now_ns + LATCH_PAUSE_NS);
			return MAX(ns, handed_ns) + time->egress_ns;
		}
	}
	if (now_ns - handed_ns > LATCH_TIMEOUT_NS)
		release_latch(queue, TIMESTAMPS_TX_MISSED, now_ns + LATCH_PAUSE_AFTER_MISS_NS);
	return 0;
}
