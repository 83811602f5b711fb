/* SPDX-License-Identifier: BSD-3-Clause */
/* What the control lcore keeps for each sender that has been started. */
#pragma once

#include "control/sender/spec.h"
#include "monitor/judge.h"

/* Each session of a sender that has no more than this is monitored. */
#define MOST_MONITORED_SESSIONS 256

/** What monitoring has found in one session. */
struct watch {
	struct started_sender *run;
	uint32_t described; /* the history that has been told what it is, by its serial number */
	uint32_t intervals; /* ever closed; the latest are in the run's `recent` */
	bool down;
	struct judge judge;
};

struct started_sender {
	struct control *control;
	const struct sender_spec *spec; /* NULL if it could not be taken off a stuck worker */
	struct started_sender *next;    /* while it waits to be attached or freed */
	struct sender_run *run;
	uint64_t key_fingerprint;
	int64_t interval_length;
	uint64_t missed;      /* frames that its port lost while it ran */
	uint64_t missed_seen; /* the port's own count, when last read */
	uint16_t worker;
	bool missed_is_final;
	bool stopped;
	bool outdated; /* its key or address has changed; replace it when possible */
	char *problem; /* why it cannot send, if we know; or NULL */
	struct name_watch *name;
	struct negotiation *negotiation;
	int64_t session_utc; /* when its present negotiated session began */
	uint32_t unanswered; /* probes of that session, in the latest intervals without a reply */
	int *sockets;        /* on an --iface port, they hold its own source ports; else NULL */
	uint16_t socket_count;
	uint16_t watch_count;
	uint16_t recent_count; /* for each watch */
	struct history_interval *recent;
	struct watch watches[];
};

struct watch_name {
	char text[SENDER_NAME_SIZE + 8];
};

/** Returns the name of a session in events and the history: its sender's, or else "NAME/N". */
struct watch_name session_name(const struct sender_spec *spec, uint16_t session);

struct health {
	bool known; /* it is being measured */
	bool down;
	uint8_t sla;                         /* enum history_sla, of the latest interval */
	const struct history_interval *last; /* that interval, or NULL if it is old */
};

struct health watch_health(const struct watch *watch, int64_t utc);

/** Returns the worst of a sender's sessions, without an interval. */
struct health started_health(const struct started_sender *run);

/** Returns a session's interval, counting back from the latest, or NULL if it is not kept. */
struct history_interval *watch_recent(const struct watch *watch, unsigned int back);

/** Notes and logs why a sender cannot send. NULL says that it now can. */
void started_set_problem(struct started_sender *run, const char *problem);

/** Has the worker apply run->run->aim. */
void started_steer(struct started_sender *run);

/** Calls a function of roster.h for each of one worker's runs, in one call. */
int started_call(struct started_sender *const *runs, size_t count, worker_call_fn *function);

/** Logs a line about a sender, unless many have lately been logged. */
void started_log(const char *sender, const char *what, const char *detail);
