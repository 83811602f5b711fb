/* SPDX-License-Identifier: BSD-3-Clause */
/* One run: the socket, the senders and the diagnosis, driven until they finish. */
#pragma once

#include "channel.h"
#include "clock/step.h"
#include "outputs.h"
#include "sender/paths.h"
#include "sender/paths_rota.h"
#include "sender/report.h"
#include "timeline.h"
#include "twamp/client.h"

#define MAX_REFLECTORS 256
#define DEPARTURES_KEPT 1024

struct reflector {
	struct ping *ping;
	struct ip_addr address;
	struct sender *sender;
};

/** The latest reason that this host or a router gave for not passing a probe on. */
struct obstacle {
	enum {
		OBSTACLE_NONE,
		OBSTACLE_CLOSED_PORT,
		OBSTACLE_FILTER,
		OBSTACLE_OWN_FILTER,
		OBSTACLE_NO_ROUTE,
		OBSTACLE_TTL,
		OBSTACLE_MTU,
	} kind;
	struct ip_addr from;
	uint32_t mtu; /* 0 if it is not known */
};

struct ping {
	const struct options *options;
	struct sender_config config;
	struct channel channel;
	void *diagnosis;              /* its state */
	FILE *csv;                    /* NULL until a probe has been sent */
	struct twamp_client *control; /* NULL unless a TWAMP session's connection is alive */
	struct step_watch steps;

	/*
	 * Each further flow of --paths is a ping of its own. The first flow lists them all, itself
	 * included, and keeps what they share: the steps, the timeline, the times, the errors and
	 * the CSV.
	 */
	struct ping *first;
	struct ping *flows[PATHS_MAX];
	size_t flow_count;
	struct paths_rota rota;

	/* For a unicast host the leader is also the one reflector's sender. */
	struct sender *leader;
	struct reflector reflectors[MAX_REFLECTORS];
	size_t reflector_count;
	uint64_t unlisted_replies; /* from reflectors past the table's end */

	uint32_t departures[DEPARTURES_KEPT]; /* sequence numbers, by channel.sent */
	struct timeline timeline;
	int64_t started_at;
	int64_t elapsed;
	int64_t next_tick;
	bool finished;
	uint64_t overflows_told; /* to the diagnosis */
	bool heard;              /* a datagram has come from the reflector */
	bool session_ended;      /* by the TWAMP server; `error` says how */
	bool error_printed;      /* `error` is among the lines for the packets */
	bool has_sent;           /* a probe has left, or counts as lost */
	bool hardware_timed;
	uint64_t errors;
	struct cause error; /* the latest from the network */
	struct obstacle obstacle;
};

static inline bool
ping_wants_replies(const struct ping *ping)
{
	return !ping->config.values.return_path.no_reply && ping->config.train.count > 0;
}

static inline bool
ping_has_paths(const struct ping *ping)
{
	return ping->options->probe.paths > 0;
}

static inline bool
ping_prints_packets(const struct ping *ping)
{
	return !ping->options->quiet && !ping->options->json && !ping_has_paths(ping) &&
	       ping->options->mode->diagnosis == NULL && !outputs_stdout_is_taken();
}

/* These are the steps of ping_measure(), each for one flow. */
int ping_prepare(struct ping *ping, int64_t now, struct cause *cause);
void ping_set_clock(struct ping *ping, const struct clock_quality *quality);
void ping_send_due(struct ping *ping);

/** Gives a flow whose own schedule is held its turn. */
void ping_send_one(struct ping *ping);

/** Returns whether no reply is left waiting. */
bool ping_read(struct ping *ping);

/** Writes the CSV's header, which replaces an earlier file. The first probe to be sent does this.
 */
void ping_start_csv(struct ping *ping);

/* These are for the whole run. */
void ping_check_clock(struct ping *ping);
void ping_check_control(struct ping *ping);

/** Needs options, config, channel, control and flows_open(). Returns when the run is over. */
int ping_measure(struct ping *ping, struct cause *cause);

/** Takes the place of ping_measure() when an error has ended the run before its first probe. */
int ping_abandon(struct ping *ping, const struct cause *error, struct cause *cause);
void ping_release(struct ping *ping);

/** The results of all reflectors together, with the diagnosis's verdicts. */
void ping_report(const struct ping *ping, struct sender_report *report);

/** Adds to the report's object a group's reflectors, the paths, and a diagnosis. */
json_t *ping_json(const struct ping *ping, const struct sender_report *report);
