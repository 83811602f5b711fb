/* SPDX-License-Identifier: BSD-3-Clause */
/* The runs of started senders, kept in step with the configuration. */
#pragma once

#include "control/sender/spec.h"

struct started_sender {
	LIST_ENTRY(started_sender) entry;
	struct sender_spec spec; /* as it was started */
	struct sender_run *run;
	uint64_t key_fingerprint;
	struct ip_addr source;
	uint64_t missed;      /* frames that its port lost while it ran */
	uint64_t missed_seen; /* the port's own count, when last read */
	bool missed_is_final;
	unsigned int worker;
	bool attached;
	bool stopped;
	bool outdated; /* its key or address has changed; replace it when possible */
	int *sockets;  /* on an --iface port, they hold the source ports; else NULL */
	unsigned int socket_count;
};

/** Returns a sender's latest run, or NULL if it has never been started. */
struct started_sender *runs_find(const struct control *control, const char *name);

/** Brings `missed` up to date. Any of those frames may have been a reply. */
void runs_count_missed(struct control *control, struct started_sender *run);
