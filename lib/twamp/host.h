/* SPDX-License-Identifier: BSD-3-Clause */
/* The settings and callbacks that a TWAMP Server needs from the program that hosts it. */
#pragma once

#include "twamp/counters.h"
#include "twamp/message.h"

/** The ends of a control connection. */
struct twamp_ends {
	uint64_t tag; /* given with the listening socket */
	struct ip_addr peer;
	struct ip_addr local;
	uint16_t peer_port;
	uint16_t local_port;
	int ifindex; /* of the interface that it came in by, or 0 if that is unknown */
};

struct twamp_policy {
	uint64_t dscps; /* bit N: replies may carry DSCP N */
	uint32_t modes; /* to offer, of those in the settings */
};

struct twamp_user {
	struct twamp_passphrase passphrase;
	uint32_t modes; /* of TWAMP_MODES_KEYED */
};

/**
 * A test session. The structure does not move between reserve_port() and release_port().
 *
 * The host must reflect only packets from `sender`, and only to their source, so that a client
 * cannot aim replies at a third party. A NAT may change the source port, and some clients give 0,
 * so use sender_port only to tell apart sessions that agree in all else.
 */
struct twamp_session {
	uint64_t tag;
	struct twamp_sid sid;
	struct ip_addr sender; /* always the control connection's peer */
	struct ip_addr receiver;
	uint16_t sender_port;
	uint16_t receiver_port;
	bool translated; /* the client seems to be behind a NAT, so sender_port may be wrong */
	struct twamp_test test;
	void *host_data; /* for the host's own use; NULL at first */
};

/** Something that was refused or ended on a connection. */
struct twamp_report {
	const struct twamp_ends *ends;
	enum twamp_counter counter;
	const char *why;
	bool logged; /* the limit on the log's rate has let it through */
};

/** Every callback runs on the server's thread, and none may call back into the server. */
struct twamp_host {
	void *context;

	/**
	 * Returns whether the peer may connect. It may restrict the policy, which starts out
	 * allowing everything.
	 */
	bool (*admit)(void *context, const struct twamp_ends *ends, struct twamp_policy *policy);

	/**
	 * Looks up a name, which is untrusted input, and returns whether the user exists. It fills
	 * in the passphrase and may restrict the modes, which start as all keyed modes.
	 */
	bool (*find_user)(void *context, const char *name, struct twamp_user *user);

	/**
	 * Returns whether test packets can be received at an address other than the connection's.
	 * This callback may be NULL.
	 */
	bool (*owns_address)(void *context, uint64_t tag, const struct ip_addr *address);

	/**
	 * Returns TWAMP_ACCEPT_OK if the session's test packets, with this much padding, could be
	 * answered. Otherwise it returns the refusal and a cause. This callback may be NULL.
	 */
	enum twamp_accept (*check_session)(void *context, const struct twamp_session *session,
					   uint32_t padding, struct cause *cause);

	/**
	 * Reserves a UDP port for a session. On entry receiver_port is the port that the client
	 * asked for, or 0, and the host may replace it. Returns 0, or a negative errno to refuse
	 * the session: -ENOTSUP gives Accept 3, -EACCES gives 1, and any other gives 5.
	 */
	int (*reserve_port)(void *context, struct twamp_session *session, struct cause *cause);
	void (*release_port)(void *context, struct twamp_session *session);

	/** Starts reflecting the session's packets, by flush() at the latest. Fails like
	 * reserve_port(). */
	int (*start)(void *context, struct twamp_session *session, struct cause *cause);

	/**
	 * Stops reflecting, and returns once nothing uses the session. It follows each successful
	 * start(), before release_port().
	 */
	void (*stop)(void *context, struct twamp_session *session);

	/** Completes the starts so far. It precedes every answer to a client, and may be NULL. */
	void (*flush)(void *context);

	/**
	 * Is called often in a walk of all connections, and may let the loop run. This callback may
	 * be NULL.
	 */
	void (*pause)(void *context);

	/** Returns the time since a started session's last valid packet, or INT64_MAX if none. */
	int64_t (*idle_ns)(void *context, const struct twamp_session *session);

	/** Logs one line about what was refused or ended, and why. The server limits the rate. */
	void (*log)(void *context, const char *line);

	/** Is told of each such event that has a peer, at any rate. This callback may be NULL. */
	void (*report)(void *context, const struct twamp_report *report);
};

struct twamp_settings {
	uint32_t modes;     /* offered in the greeting */
	uint32_t kdf_count; /* a power of 2, from TWAMP_LEAST_COUNT */
	uint32_t max_connections;
	uint32_t max_peer_connections; /* a peer is an IPv4 address or an IPv6 /64, and a tag */
	uint32_t max_sessions;
	uint32_t max_peer_sessions;
	uint32_t max_derivations; /* waiting at once; one peer gets at most half */
	int64_t setup_wait_ns;    /* from the greeting to Server-Start */
	int64_t servwait_ns;
	int64_t refwait_ns; /* also the longest Timeout that is honoured */
};

/** Returns the settings that apply unless the user changes them. */
struct twamp_settings twamp_default_settings(void);
