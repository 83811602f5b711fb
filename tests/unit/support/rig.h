/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A real worker on a ring port, stepped by hand on simulated time. Tests, the fuzzer and the
 * benchmarks share it, and nic/simulation.h adds a NIC with a clock. A failure to set it up aborts.
 */
#pragma once

#include "control/core/config.h"
#include "dataplane/dataplane.h"
#include "dataplane/fast_path.h"
#include "dataplane/worker_loop.h"
#include "reflect/replays.h"

#define RIG_UTC_OFFSET_NS (INT64_C(1790000000) * NS_PER_S)

/* A buffer is filled this far before a frame is put in it, and read back this far. */
#define RIG_FILLED 256

struct rig {
	struct dataplane dataplane;
	struct port *port;
	struct worker *worker;
	const char *preamble; /* commands that every configuration begins with */
	struct config *config;
	struct replays *replays;
	struct timebase timebase;
	struct port_time time;
	struct services roots; /* the leak checker cannot see into the worker's own mapping */
};

struct rig_frame {
	size_t length;
	int64_t timestamp_ns; /* steady; 0 if the port gave it none, or was given none for it */
	uint8_t bytes[2048];
};

/**
 * Makes one of any number of rigs, which take turns on the port. Commands are separated by
 * semicolons, and a NULL fast path leaves every packet to the plain path. The rig has the addresses
 * 192.0.2.2 and 2001:db8::2, untagged and on VLANs 5 and 5.6, and the group 239.1.1.1.
 */
struct rig *rig_create(const struct fast_path *fast_path, const char *commands);

/** Aborts if an mbuf was lost or the counters do not add up. */
void rig_destroy(struct rig *rig);

/*
 * A test of how a port starts takes these three steps in place of rig_create() and rig_destroy(),
 * and has one rig.
 */

/** Starts EAL with one worker lcore, and makes port 0. Only its first queue carries traffic. */
void rig_open(unsigned int queues);

/** Starts the port and the worker of a zeroed rig as the program does. It adds no addresses. */
int rig_start(struct rig *rig, const char *commands, const struct port_profile *profile,
	      bool shared, struct cause *cause);

/** Follows rig_start(), even a failed one. Returns how many mbufs were lost. */
unsigned int rig_stop(struct rig *rig);

/* Each has what the one before it has. */
enum rig_timing {
	RIG_UNTIMED,
	RIG_CORRECTED,   /* latency corrections */
	RIG_TIMESTAMPED, /* receive timestamps, from a clock that counts steady nanoseconds */
	RIG_SCHEDULED,   /* scheduled send, at 10 Gbit/s */
};

/** Gives the rig's port times of its own. */
void rig_time(struct rig *rig, enum rig_timing timing);

/** Replaces the whole configuration. */
void rig_configure(struct rig *rig, const char *commands);

/** The one port, which all rigs use in turn. */
struct port *rig_port(void);

/** Queues a frame, with the receive flags that a NIC would give it. */
void rig_send(const struct rig_frame *frame, uint64_t ol_flags);

/** Copies a frame into a new mbuf of the port. */
struct rte_mbuf *rig_pack(const struct rig_frame *frame);

/** Queues a frame that the caller has put in an mbuf. */
void rig_send_mbuf(struct rte_mbuf *mbuf);

/** Moves time on, and steps the worker until it has taken all that was sent and all that is due. */
void rig_run(struct rig *rig, int64_t elapsed_ns);

/** Takes the next transmitted frame. False if there is none. */
bool rig_take(struct rig_frame *frame);

/** Returns the next transmitted mbuf, or NULL. */
struct rte_mbuf *rig_take_mbuf(void);

/** Checks that a transmitted mbuf is fit for a driver, copies its frame and frees it. */
void rig_unpack(struct rte_mbuf *mbuf, struct rig_frame *frame);

/** Whether a transmitted frame is waiting to be taken. */
bool rig_has_sent(void);

/** Throws away what was transmitted, and returns how many frames that was. */
size_t rig_drain(void);

/** A request from 192.0.2.1 or 2001:db8::1. The caller may change it before rig_build(). */
struct rig_request {
	struct envelope envelope;
	uint16_t src_port;
	uint16_t dst_port;
	size_t length;
	uint8_t payload[1600];
};

/** The TLVs are in hex. */
struct rig_request rig_request(bool v6, uint32_t sequence, const char *tlvs);
struct rig_frame rig_build(const struct rig_request *request);

/** The UDP payload of a frame that must be a sound datagram. */
uint8_t *rig_payload(struct rig_frame *frame, size_t *length);
