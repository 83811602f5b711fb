/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A run is one `sender start`: one or many sessions to one reflector, on one worker. The control
 * lcore makes and frees it, and otherwise touches it only as its members say.
 */
#pragma once

#include "base/agenda.h"
#include "dataplane/services.h"
#include "monitor/monitor.h"
#include "sender/paths_rota.h"
#include "sender/streak.h"
#include "twamp/terms.h"

/* It starts with a struct service. */
struct sender_service;

enum sender_route {
	ROUTE_RESOLVING,
	ROUTE_UNREACHABLE,
	ROUTE_KNOWN,
};

/** Where a run's probes go, as far as the control lcore has found that out. */
struct sender_aim {
	struct ip_addr source;
	struct ip_addr target; /* unspecified while its name is not resolved */
	struct ip_addr via; /* whose MAC address the probes need; unspecified until it is known */
	uint8_t session;    /* enum sender_route: whether the reflector has agreed to a session */
	const struct twamp_terms *terms; /* set when it has just agreed to a new one */
};

struct sender_setup {
	struct sender_config config; /* of every session; its key is copied */
	struct envelope envelope;    /* a zero dst_mac asks for the next hop */
	uint16_t port;
	uint16_t first_port; /* 0 for one of the worker's pool */
	uint16_t dst_port;
	uint16_t sessions;
	bool negotiated;
	bool rotates;  /* the sessions are compared, and so take turns in changing order */
	bool any_ssid; /* the SSID is ours to choose */
	int64_t interval_length; /* 0 if the sessions have no monitors */
	struct finding_sink *sink;
	void *owners; /* of their findings: an array, with an item for each */
	size_t owner_size;
};

/** The order in which the sessions of a run with `paths` send. */
struct sender_turns {
	struct paths_rota rota;
	int64_t next_ns[PATHS_MAX]; /* each session's, in the next round; 0 once it has been told */
};

struct probe_template;

struct sender_run {
	struct sender_service *service;
	const struct queue *queue;
	struct envelope envelope;
	uint16_t first_port;
	uint16_t dst_port;
	uint16_t sessions;
	uint16_t tie; /* the SSID that tells it from others with its port and target, or 0 */
	bool pooled;
	bool listed; /* replies can find it */
	bool any_ssid;
	bool needs_next_hop;
	bool hardware_timed;
	uint8_t route;
	uint8_t session;
	struct ip_addr via;
	uint32_t id; /* in its service */
	uint32_t told;
	uint32_t engine_at;                    /* within a session's stride */
	void (*ending)(struct sender *engine); /* what each session is to be told, or NULL */
	struct sender_run *next_in_bucket;
	int64_t phase_ns; /* spreads the closing of intervals */
	int64_t started_ns;
	int64_t ended_ns;      /* 0 while any session has more to do */
	int64_t utc_offset_ns; /* what the sessions last saw; 0 before the first probe */
	uint64_t bad_replies;  /* wrong checksum, length or source */
	size_t bytes;
	uint32_t stride;
	uint32_t engine_size;
	uint8_t *engines;     /* each lies between its streak and its monitor, if it has them */
	struct agenda agenda; /* of the sessions, by when each next has work */
	struct probe_template *template; /* NULL unless the sessions have streaks */
	struct sender_turns *turns;      /* NULL unless they rotate */
	uint32_t *clocks_seen;     /* the TAI offset and Error Estimate that each was last told */
	struct twamp_terms *terms; /* NULL unless it is negotiated */
	struct sender_aim aim;     /* the control lcore's, which sender_run_steer() applies */
};

/** Returns NULL without memory. */
struct sender_run *sender_run_create(const struct sender_setup *setup,
				     struct sender_service *service);
void sender_run_destroy(struct sender_run *run);

/** Returns NULL if the sessions have no streaks. */
static inline struct streak *
sender_run_streak(const struct sender_run *run, size_t session)
{
	return run->engine_at != 0 ? (struct streak *)(run->engines + session * run->stride) : NULL;
}

/**
 * Ends the session's streak, so that its engine is up to date. Rescheduling begins another. Once
 * the run is attached, only its worker may call this.
 */
static inline struct sender *
sender_run_engine(const struct sender_run *run, size_t session)
{
	if (run->engine_at != 0)
		streak_end(sender_run_streak(run, session));
	return (struct sender *)(run->engines + session * run->stride + run->engine_at);
}

/** Does the same, and returns NULL if the sessions have no monitors. */
static inline struct monitor *
sender_run_monitor(const struct sender_run *run, size_t session)
{
	const size_t offset = RTE_CACHE_LINE_ROUNDUP(run->engine_size);
	char *engine = (char *)sender_run_engine(run, session);

	return run->stride > run->engine_at + offset ? (struct monitor *)(engine + offset) : NULL;
}

static inline const struct sender_config *
sender_run_config(const struct sender_run *run)
{
	return sender_configuration((const struct sender *)(run->engines + run->engine_at));
}

/** Tells every session if the time of day has been stepped, which is rare. */
static inline void
sender_run_follow_steps(struct sender_run *run, const struct worker *worker)
{
	if (likely(run->utc_offset_ns == worker->arrival.scale.utc_offset_ns))
		return;
	for (uint32_t session = 0; session < run->sessions && run->utc_offset_ns != 0; session++)
		sender_note_step(sender_run_engine(run, session));
	run->utc_offset_ns = worker->arrival.scale.utc_offset_ns;
}

/** Returns a session's offset in the schedule. Sessions are spread over one interval. */
static inline int64_t
sender_run_stagger(const struct sender_run *run, size_t session)
{
	return (__int128)sender_run_config(run)->interval * session / run->sessions;
}

/** Returns whether the run can send, or else the first thing that it lacks. */
static inline enum sender_route
sender_run_readiness(const struct sender_run *run)
{
	if (run->route == ROUTE_UNREACHABLE)
		return ROUTE_UNREACHABLE;
	return run->session != ROUTE_KNOWN ? run->session
	       : run->listed               ? run->route
					   : ROUTE_RESOLVING;
}
