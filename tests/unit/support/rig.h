/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A real worker on a ring port, stepped by hand on simulated time. Tests, the fuzzer and the
 * benchmarks share it. It has the addresses 192.0.2.2, 2001:db8::2 and the group 239.1.1.1,
 * untagged and on VLANs 5 and 5.6. A failure to set it up aborts.
 */
#pragma once

#include "control/core/config.h"
#include "dataplane/fast_path.h"
#include "dataplane/worker_loop.h"

#define RIG_UTC_OFFSET_NS (INT64_C(1790000000) * NS_PER_S)

/* A buffer is filled this far before a frame is put in it, and read back this far. */
#define RIG_FILLED 256

struct rig {
	struct shared shared;
	struct shared_bucket train_bucket;
	struct timebase timebase;
	struct config *config;
	struct port port; /* a copy, so that it can have times of its own */
	struct port_time time;
	struct worker *worker;
	struct services roots; /* the leak checker cannot see into the worker's own mapping */
};

struct rig_frame {
	size_t length;
	int64_t timestamp_ns; /* steady; 0 if the port gave it none, or was given none for it */
	uint8_t bytes[2048];
};

/** Commands are separated by semicolons. A NULL fast path leaves all to the plain one. */
struct rig *rig_create(const struct fast_path *fast_path, const char *commands);

/** Aborts if an mbuf was lost or the counters do not add up. */
void rig_destroy(struct rig *rig);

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

/** The same for a frame that the caller has put in an mbuf. */
void rig_send_mbuf(struct rte_mbuf *mbuf);

/** Moves time on, and steps the worker until it has taken all that was sent and all that is due. */
void rig_run(struct rig *rig, int64_t elapsed_ns);

/** Takes the next transmitted frame. False if there is none. */
bool rig_take(struct rig_frame *frame);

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
