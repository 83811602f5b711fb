/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A port's timestamps on the packet path: checking and converting receive stamps, scheduled send,
 * and IEEE 1588 transmit stamps. All times here are steady, so that one offset turns T2 and T3 of
 * a packet into the time of day.
 */
#pragma once

#include <rte_ethdev.h>
#include <stdalign.h>
#include <stdatomic.h>

#include "clock/port_clock.h"
#include "dataplane/nic/profile.h"
#include "text/cause.h"

/* clang-format off */
#define STAMP_COUNTERS(X) \
	X(RX_STAMPED,     rx_stamped,     NULL) \
	X(RX_ABSENT,      rx_absent,      "packets arrive without a timestamp") \
	X(RX_STALE,       rx_stale,       "receive timestamps are older than their packets can be") \
	X(RX_AHEAD,       rx_ahead,       "receive timestamps lie in the future") \
	X(RX_UNMAPPED,    rx_unmapped,    "its clock has jumped or cannot be followed") \
	X(TX_SCHEDULED,   tx_scheduled,   NULL) \
	X(TX_UNSCHEDULED, tx_unscheduled, "its clock cannot be trusted to schedule packets") \
	X(TX_LATE,        tx_late,        NULL) \
	X(TX_STAMPED,     tx_stamped,     NULL) \
	X(TX_MISSED,      tx_missed,      "transmit timestamps do not come")
/* clang-format on */

enum stamp_counter {
#define X(symbol, name, fault) STAMPS_##symbol,
	STAMP_COUNTERS(X)
#undef X
	STAMP_COUNTER_COUNT
};

/** What the control lcore tells workers of a port's time. Published whole and never changed. */
struct port_time {
	struct port_map map;
	int64_t valid_until_ns;
	int64_t tolerance_ns; /* how far a true stamp may seem to lie in the future */
	int64_t ingress_ns;
	int64_t egress_ns;
	uint32_t ps_per_byte; /* on the wire; 0 if the link's speed is unknown */
	uint16_t error_estimate;
};

/** One queue pair's state. Its worker writes it; others may read the counters. */
struct queue_stamps {
	alignas(RTE_CACHE_LINE_SIZE) struct port_stamps *port;
	int64_t empty_ns; /* the queue was empty at some time after this */
	bool was_empty;
	bool suspect;             /* the last stamp contradicted the map */
	struct clock_sample best; /* of this window; its ns is 0 if there is none */
	int64_t window_end_ns;
	int64_t wire_free_ns; /* when the last scheduled packet will have left */
	int64_t latched_ns;   /* when the marked packet was handed over; 0 if none is awaited */
	int64_t next_latch_ns;
	_Atomic uint64_t counters[STAMP_COUNTER_COUNT];
};

/** What a port turned out to be able to do. Fixed once workers run. */
struct port_stamps {
	uint16_t id;
	bool receive;
	uint8_t receive_method; /* enum timestamp_method */
	uint8_t transmit;       /* enum transmit_stamps */
	uint8_t source;         /* enum port_clock_source */
	int field;
	uint64_t rx_flag;
	uint64_t tx_flag;
	int64_t max_latency_ns;
	int64_t lead_ns;
	struct rte_ring *samples; /* of struct clock_sample, for a clock that is not read */
	atomic_bool latch_taken;  /* a port has one transmit stamp register for all its queues */
	uint16_t queue_count;
	struct queue_stamps queues[];
};

/* stamps_setup.c, for the control lcore. */

/** Adds to a configuration the offloads that the profile wants and the device has. */
void stamps_request(const struct port_profile *profile, const struct rte_eth_dev_info *info,
		    struct rte_eth_conf *conf);

/** Finds what works on a started port. NULL without memory. */
struct port_stamps *stamps_create(uint16_t id, uint16_t queues, const struct port_profile *profile,
				  const struct rte_eth_conf *conf);

/** Before the port is stopped. NULL is allowed. */
void stamps_destroy(struct port_stamps *stamps);

/** A clock_counter_fn whose context is a struct port_stamps. */
int stamps_read_clock(void *context, uint64_t *ticks);

/** Whether anything depends on the port's clock. */
static inline bool
stamps_in_use(const struct port_stamps *stamps)
{
	return stamps->receive || stamps->transmit != TRANSMIT_STAMPS_NONE;
}

uint64_t stamps_total(const struct port_stamps *stamps, enum stamp_counter counter);

/* stamps.c, for the queue's worker. */

/** Notes a poll that brought nothing, and that began no earlier than before_ns. */
void stamps_note_empty(struct queue_stamps *queue, int64_t before_ns);

/**
 * Gives each packet of a burst its time of arrival, which is never after now_ns. Returns a bit for
 * each whose time is from its stamp; the others have software's.
 */
uint64_t stamps_receive(struct queue_stamps *queue, const struct port_time *time,
			struct rte_mbuf *const *mbufs, unsigned int count, int64_t now_ns,
			int64_t *received_ns);

/** Whether the NIC will be told when to send. */
static inline bool
stamps_can_schedule(const struct queue_stamps *queue, const struct port_time *time, int64_t now_ns)
{
	return queue->port->transmit == TRANSMIT_STAMPS_SCHEDULED && !queue->suspect &&
	       now_ns < time->valid_until_ns;
}

/**
 * When the next scheduled packet can be on the wire; never before now_ns. Packets whose due_ns (0
 * for none) has only just passed keep their spacing exactly.
 */
int64_t stamps_next_slot(const struct queue_stamps *queue, const struct port_time *time,
			 int64_t now_ns, int64_t due_ns);

/** Has a finished packet sent at that time. */
void stamps_schedule(struct queue_stamps *queue, const struct port_time *time,
		     struct rte_mbuf *mbuf, int64_t departure_ns);

/**
 * After a burst: counts the packets that were handed over too late, and frees the slots of those
 * that were refused. departures_ns is NULL if the burst was not scheduled.
 */
void stamps_note_sent(struct queue_stamps *queue, const struct port_time *time,
		      const int64_t *departures_ns, unsigned int count, unsigned int sent,
		      int64_t now_ns);

/** Asks the NIC to note when this packet leaves. False if it cannot now. */
bool stamps_latch(struct queue_stamps *queue, const struct port_time *time, struct rte_mbuf *mbuf,
		  int64_t now_ns);

/** While queue->latched_ns is set: when the marked packet left, or 0 if that is not known. */
int64_t stamps_poll_latch(struct queue_stamps *queue, const struct port_time *time, int64_t now_ns);
