/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/nic/stamps.h"

/* One sample for each update of the map. */
#define WINDOW_NS (10 * NS_PER_MS)

/* For a queue that is never found empty. Under half the period of a 32-bit nanosecond counter. */
#define GREATEST_AGE_NS NS_PER_S

/* Preamble, frame check sequence and the gap between frames. */
#define WIRE_OVERHEAD 24

/* A full transmit ring drains in this time at 1 Gbit/s. */
#define LATCH_TIMEOUT_NS (10 * NS_PER_MS)

/* Each poll of the register stalls the worker for a PCIe round trip, so they are rationed. */
#define LATCH_REST_NS (100 * NS_PER_US)
#define LATCH_REST_AFTER_MISS_NS NS_PER_S

static void
tally(struct queue_stamps *queue, enum stamp_counter counter)
{
	uint64_t count = atomic_load_explicit(&queue->counters[counter], memory_order_relaxed);

	atomic_store_explicit(&queue->counters[counter], count + 1, memory_order_relaxed);
}

static rte_mbuf_timestamp_t *
stamp_of(const struct queue_stamps *queue, struct rte_mbuf *mbuf)
{
	return RTE_MBUF_DYNFIELD(mbuf, queue->port->field, rte_mbuf_timestamp_t *);
}

static void
close_window(struct queue_stamps *queue, int64_t now_ns)
{
	if (queue->best.ns == 0 || now_ns < queue->window_end_ns)
		return;
	/* If the control lcore has fallen behind, it has samples enough. */
	rte_ring_enqueue_elem(queue->port->samples, &queue->best, sizeof(queue->best));
	queue->best.ns = 0;
}

/* Keeps the stamp of each window that software saw soonest. */
static void
observe(struct queue_stamps *queue, const struct port_time *time, uint64_t ticks, int64_t now_ns)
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
stamps_note_empty(struct queue_stamps *queue, int64_t before_ns)
{
	queue->empty_ns = before_ns;
	queue->was_empty = true;
	close_window(queue, before_ns);
}

/*
 * A packet cannot have arrived long before the queue was last empty. That catches a small jump of
 * the clock, and yet believes an old stamp after the worker has been held up.
 */
static enum stamp_counter
convert(const struct queue_stamps *queue, const struct port_time *time, struct rte_mbuf *mbuf,
	int64_t now_ns, int64_t *ns)
{
	if (!(mbuf->ol_flags & queue->port->rx_flag))
		return STAMPS_RX_ABSENT;
	if (now_ns >= time->valid_until_ns)
		return STAMPS_RX_UNMAPPED;
	*ns = port_map_ns(&time->map, *stamp_of(queue, mbuf));
	if (*ns > now_ns + time->tolerance_ns)
		return STAMPS_RX_AHEAD;
	if (*ns < MAX(queue->empty_ns - queue->port->max_latency_ns, now_ns - GREATEST_AGE_NS))
		return STAMPS_RX_STALE;
	return STAMPS_RX_STAMPED;
}

uint64_t
stamps_receive(struct queue_stamps *queue, const struct port_time *time,
	       struct rte_mbuf *const *mbufs, unsigned int count, int64_t now_ns,
	       int64_t *received_ns)
{
	const struct port_stamps *port = queue->port;
	uint64_t stamped = 0;

	for (unsigned int i = 0; i < count; i++) {
		int64_t ns = now_ns;

		if (port->receive) {
			enum stamp_counter verdict = convert(queue, time, mbufs[i], now_ns, &ns);

			tally(queue, verdict);
			queue->suspect = verdict == STAMPS_RX_AHEAD || verdict == STAMPS_RX_STALE;
			stamped |= (uint64_t)(verdict == STAMPS_RX_STAMPED) << i;
		}
		received_ns[i] = (stamped >> i & 1 ? MIN(ns, now_ns) : now_ns) - time->ingress_ns;
	}
	/* A packet that waited in a backlog says nothing of the clock. */
	if (port->samples != NULL && queue->was_empty && mbufs[count - 1]->ol_flags & port->rx_flag)
		observe(queue, time, *stamp_of(queue, mbufs[count - 1]), now_ns);
	queue->was_empty = false;
	return stamped;
}

int64_t
stamps_next_slot(const struct queue_stamps *queue, const struct port_time *time, int64_t now_ns,
		 int64_t due_ns)
{
	const int64_t lead_ns = queue->port->lead_ns;
	/* Half of the lead absorbs a late wake-up; the other half is for reaching the NIC. */
	bool punctual = due_ns <= now_ns && due_ns >= now_ns - lead_ns / 2;

	return MAX((punctual ? due_ns : now_ns) + lead_ns, queue->wire_free_ns) + time->egress_ns;
}

void
stamps_schedule(struct queue_stamps *queue, const struct port_time *time, struct rte_mbuf *mbuf,
		int64_t departure_ns)
{
	uint64_t octets = MAX(mbuf->pkt_len, RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN) + WIRE_OVERHEAD;
	int64_t leave_ns = departure_ns - time->egress_ns;

	/* The NIC never reorders, so a packet cannot leave until the one before it has. */
	queue->wire_free_ns = leave_ns + howmany(octets * time->ps_per_byte, 1000);
	*stamp_of(queue, mbuf) = port_map_ticks(&time->map, leave_ns);
	mbuf->ol_flags |= queue->port->tx_flag;
}

void
stamps_note_sent(struct queue_stamps *queue, const struct port_time *time,
		 const int64_t *departures_ns, unsigned int count, unsigned int sent,
		 int64_t now_ns)
{
	if (queue->port->transmit != TRANSMIT_STAMPS_SCHEDULED)
		return;
	if (departures_ns != NULL && sent < count)
		queue->wire_free_ns = departures_ns[sent] - time->egress_ns;
	for (unsigned int i = 0; i < sent; i++)
		tally(queue, departures_ns == NULL                         ? STAMPS_TX_UNSCHEDULED
			     : departures_ns[i] - time->egress_ns < now_ns ? STAMPS_TX_LATE
									   : STAMPS_TX_SCHEDULED);
}

bool
stamps_latch(struct queue_stamps *queue, const struct port_time *time, struct rte_mbuf *mbuf,
	     int64_t now_ns)
{
	if (queue->port->transmit != TRANSMIT_STAMPS_IEEE1588 || now_ns < queue->next_latch_ns ||
	    now_ns >= time->valid_until_ns || atomic_exchange(&queue->port->latch_taken, true))
		return false;
	mbuf->ol_flags |= RTE_MBUF_F_TX_IEEE1588_TMST;
	queue->latched_ns = now_ns;
	return true;
}

static void
release_latch(struct queue_stamps *queue, enum stamp_counter outcome, int64_t next_ns)
{
	tally(queue, outcome);
	queue->latched_ns = 0;
	queue->next_latch_ns = next_ns;
	atomic_store(&queue->port->latch_taken, false);
}

int64_t
stamps_poll_latch(struct queue_stamps *queue, const struct port_time *time, int64_t now_ns)
{
	const int64_t handed_ns = queue->latched_ns;
	struct timespec stamp;

	if (rte_eth_timesync_read_tx_timestamp(queue->port->id, &stamp) == 0) {
		int64_t ns =
			port_map_ns(&time->map, (uint64_t)stamp.tv_sec * NS_PER_S + stamp.tv_nsec);

		/* The register may still have held an earlier packet's time. */
		if (ns >= handed_ns - time->tolerance_ns && ns <= now_ns + LATCH_TIMEOUT_NS) {
			release_latch(queue, STAMPS_TX_STAMPED, now_ns + LATCH_REST_NS);
			return MAX(ns, handed_ns) + time->egress_ns;
		}
	}
	if (now_ns - handed_ns > LATCH_TIMEOUT_NS)
		release_latch(queue, STAMPS_TX_MISSED, now_ns + LATCH_REST_AFTER_MISS_NS);
	return 0;
}
