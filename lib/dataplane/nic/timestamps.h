/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A port's timestamps on the packet path: checking and converting receive timestamps, scheduled
 * send, and IEEE 1588 transmit timestamps. All times here are steady, so that one offset turns T2
 * and T3 of a packet into the time of day.
 */
#pragma once

#include <rte_ethdev.h>
#include <stdalign.h>
#include <stdatomic.h>

#include "base/cause.h"
#include "base/counter.h"
#include "clock/port_clock.h"
#include "dataplane/nic/profile.h"

/* Preamble, frame check sequence and the gap between frames. */
#define WIRE_OVERHEAD 24

/* clang-format off */
#define TIMESTAMP_EVENTS(X) \
	X(TIMESTAMPS_RX_TAKEN,        "rx_stamped",     "packets whose timestamp was used") \
	X(TIMESTAMPS_RX_ABSENT,       "rx_absent",      "packets without one") \
	X(TIMESTAMPS_RX_STALE,        "rx_stale",       "timestamps over 1 s old, or from more than max-latency before the queue was last empty") \
	X(TIMESTAMPS_RX_AHEAD,        "rx_ahead",       "timestamps more than 5 us, plus twice error_ns, in the future") \
	X(TIMESTAMPS_RX_UNMAPPED,     "rx_unmapped",    "timestamps of a clock that has stepped, cannot be read, or has not been learned yet") \
	X(TIMESTAMPS_TX_SCHEDULED,    "tx_scheduled",   "scheduled packets that reached the driver before their time") \
	X(TIMESTAMPS_TX_UNSCHEDULED,  "tx_unscheduled", "packets not scheduled, as the clock was not mapped or a receive timestamp contradicted it") \
	X(TIMESTAMPS_TX_LATE,         "tx_late",        "scheduled packets that reached it late, so that T3 is early; raise the profile's send-lead") \
	X(TIMESTAMPS_TX_TAKEN,        "tx_stamped",     "IEEE 1588 transmit timestamps that came") \
	X(TIMESTAMPS_TX_MISSED,       "tx_missed",      "those that did not come within 10 ms")
/* clang-format on */

enum timestamp_counter {
	TIMESTAMP_EVENTS(COUNTER_ID) TIMESTAMP_COUNTER_COUNT,
};

extern const struct counter timestamp_counters[];

/** How a port's timestamps map to steady time. The control lcore replaces it whole, under RCU. */
struct port_time {
	struct port_map map;
	int64_t valid_until_ns;
	int64_t tolerance_ns; /* how far a good timestamp may seem to lie in the future */
	int64_t ingress_ns;
	int64_t egress_ns;
	uint32_t ps_per_byte; /* on the wire; 0 if the link's speed is unknown */
	uint16_t error_estimate;
	uint16_t delayed_estimate; /* with the profile's rx-delay; 0 if it has none */
};

/** One queue pair's state. Its worker writes it; others may read the counters. */
struct queue_timestamps {
	alignas(RTE_CACHE_LINE_SIZE) struct port_timestamps *port;
	int64_t empty_ns; /* the queue was empty at some time after this */
	bool was_empty;
	bool suspect;             /* the last timestamp contradicted the map */
	struct clock_sample best; /* of this window; its ns is 0 if there is none */
	int64_t window_end_ns;
	int64_t wire_free_ns; /* when the last scheduled packet will have left */
	int64_t latched_ns;   /* when the marked packet was handed over; 0 if none is awaited */
	int64_t next_latch_ns;
	_Atomic uint64_t counters[TIMESTAMP_COUNTER_COUNT];
};

/** The kinds of timestamp that work on a port. This does not change once workers run. */
struct port_timestamps {
	uint16_t id;
	bool receive;
	uint8_t receive_method; /* enum timestamp_method */
	uint8_t transmit;       /* enum transmit_timestamps */
	uint8_t source;         /* enum port_clock_source */
	bool prefixed;          /* the driver leaves each timestamp in front of its frame */
	bool timesync;          /* the clock or the prefix needs rte_eth_timesync_enable() */
	bool shared_clock;
	int field;
	uint64_t rx_flag;
	uint64_t tx_flag;
	int64_t max_latency_ns;
	int64_t lead_ns;
	struct rte_ring *samples; /* of struct clock_sample, for a clock that is not read */
	atomic_bool latch_taken;  /* all queues share one transmit timestamp register */
	uint16_t queue_count;
	struct queue_timestamps queues[];
};

/* For the control lcore. */

/** Reads the port's clock. This is a clock_counter_fn whose context is a struct port_timestamps. */
int timestamps_read_clock(void *context, uint64_t *ticks);

/** Returns true if anything depends on the port's clock. */
static inline bool
timestamps_in_use(const struct port_timestamps *timestamps)
{
	return timestamps->receive || timestamps->transmit != TRANSMIT_TIMESTAMPS_NONE;
}

/** Returns the sum of one counter over the port's queues. */
uint64_t timestamps_total(const struct port_timestamps *timestamps, enum timestamp_counter counter);

/* For the queue's worker. */

/** Records a poll that found the queue empty, and that began no earlier than before_ns. */
void timestamps_note_empty(struct queue_timestamps *queue, int64_t before_ns);

/**
 * Returns a bit for each packet of a burst that has a plausible timestamp. For each of those,
 * ages_ns says how long before now_ns it arrived, which is at most a second.
 */
uint64_t timestamps_receive(struct queue_timestamps *queue, const struct port_time *time,
			    struct rte_mbuf *const *mbufs, unsigned int count, int64_t now_ns,
			    uint32_t *ages_ns);

/** Returns true if the NIC will be told when to send. */
static inline bool
timestamps_can_schedule(const struct queue_timestamps *queue, const struct port_time *time,
			int64_t now_ns)
{
	return queue->port->transmit == TRANSMIT_TIMESTAMPS_SCHEDULED && !queue->suspect &&
	       now_ns < time->valid_until_ns;
}

/** What is needed to schedule packets, copied so that a loop can keep it in registers. */
struct send_slots {
	struct clock_map to_ticks;
	uint64_t tick_bits;
	int64_t wire_free_ns; /* the caller stores this back in the queue */
	int64_t lead_ns;
	int64_t egress_ns;
	uint64_t ps_per_byte;
	uint64_t flag;
	int field;
};

/** Starts the scheduling of a burst. timestamps_can_schedule() must be true. */
static inline struct send_slots
timestamps_open_slots(const struct queue_timestamps *queue, const struct port_time *time)
{
	return (struct send_slots){.to_ticks = clock_map_inverse(&time->map.line),
				   .tick_bits = UINT64_MAX >> time->map.unused_bits,
				   .wire_free_ns = queue->wire_free_ns,
				   .lead_ns = queue->port->lead_ns,
				   .egress_ns = time->egress_ns,
				   .ps_per_byte = time->ps_per_byte,
				   .flag = queue->port->tx_flag,
				   .field = queue->port->field};
}

/**
 * Returns the earliest time at which the next packet can be on the wire, which is never before
 * now_ns. A packet whose due_ns has only just passed is timed from that, so that a train keeps its
 * exact spacing. due_ns is 0 for a packet that did not wait.
 */
static inline int64_t
send_slots_next(const struct send_slots *slots, int64_t now_ns, int64_t due_ns)
{
	/* Half of the lead absorbs a late wake-up; the other half is for reaching the NIC. */
	bool punctual = due_ns <= now_ns && due_ns >= now_ns - slots->lead_ns / 2;

	return MAX((punctual ? due_ns : now_ns) + slots->lead_ns, slots->wire_free_ns) +
	       slots->egress_ns;
}

/** Tells the NIC to send a packet at departure_ns. The packet must have its final length. */
static inline void
send_slots_take(struct send_slots *slots, struct rte_mbuf *mbuf, int64_t departure_ns)
{
	uint64_t octets = MAX(mbuf->pkt_len, RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN) + WIRE_OVERHEAD;
	int64_t leave_ns = departure_ns - slots->egress_ns;

	/* The NIC never reorders, so a packet cannot leave until the one before it has. */
	slots->wire_free_ns = leave_ns + howmany(octets * slots->ps_per_byte, 1000);
	*RTE_MBUF_DYNFIELD(mbuf, slots->field, rte_mbuf_timestamp_t *) =
		clock_map_ns(&slots->to_ticks, leave_ns) & slots->tick_bits;
	mbuf->ol_flags |= slots->flag;
}

/**
 * Call this after a transmit burst. It counts the packets that were handed over too late, and frees
 * the wire time of those that the port refused. departures_ns is NULL if the burst was not
 * scheduled.
 */
void timestamps_note_sent(struct queue_timestamps *queue, const struct port_time *time,
			  const int64_t *departures_ns, unsigned int count, unsigned int sent,
			  int64_t now_ns);

/** Marks a packet for an IEEE 1588 transmit timestamp. Returns false if none can be had now. */
bool timestamps_latch(struct queue_timestamps *queue, const struct port_time *time,
		      struct rte_mbuf *mbuf, int64_t now_ns);

/**
 * Returns when the marked packet left, or 0 if that is not known. Call it only while
 * queue->latched_ns is set; it clears that when the timestamp comes or times out.
 */
int64_t timestamps_poll_latch(struct queue_timestamps *queue, const struct port_time *time,
			      int64_t now_ns);
