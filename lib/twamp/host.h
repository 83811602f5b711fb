/* SPDX-License-Identifier: BSD-3-Clause */
/* What a TWAMP Server needs from the program that it runs in: settings, and answers to questions.
 */
#pragma once

#include "twamp/message.h"

/** The ends of a control connection. */
struct twamp_ends {
	uint64_t tag; /* given with the listening socket */
	struct ip_addr peer;
	struct ip_addr local;
	uint16_t peer_port;
	uint16_t local_port;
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
 * A test session. It stays at one address from reserve_port() until release_port().
 *
 * Reflect only packets from `sender`, and only to their source: that is what keeps a client from
 * aiming replies at a third party. A NAT may change the source port, and some clients give 0, so
 * use sender_port only to tell apart sessions that agree in all else.
 */
struct twamp_session {
	uint64_t tag;
	struct twamp_sid sid;
	struct ip_addr sender; /* always the control connection's peer */
	struct ip_addr receiver;
	uint16_t sender_port;
	uint16_t receiver_port;
	bool translated; /* the client named another address, so sender_port is in doubt too */
	struct twamp_test test;
	void *host_data; /* the host's to use; NULL at first */
};

/** Every callback runs on the server's thread, and none may call back into the server. */
struct twamp_host {
	void *context;

	/** Whether the peer may connect. The policy allows everything until this narrows it. */
	bool (*admit)(void *context, const struct twamp_ends *ends, struct twamp_policy *policy);

	/** The name is the client's input. The user has every keyed mode until this narrows them.
	 */
	bool (*find_user)(void *context, const char *name, struct twamp_user *user);

	/** Whether test packets can be received at an address other than the connection's.
	 * Optional. */
	bool (*owns_address)(void *context, uint64_t tag, const struct ip_addr *address);

	/**
	 * Keeps receiver_port, which the client asked for and which may be 0, or puts another
	 * there. A negative errno refuses the session: -ENOTSUP with Accept 3, -EACCES with 1,
	 * others with 5.
	 */
	int (*reserve_port)(void *context, struct twamp_session *session, struct cause *cause);
	void (*release_port)(void *context, struct twamp_session *session);

	/** Returns once the session's packets are reflected, or fails as reserve_port() does. */
	int (*start)(void *context, struct twamp_session *session, struct cause *cause);

	/** Returns once nothing uses the session. Follows each start(), before release_port(). */
	void (*stop)(void *context, struct twamp_session *session);

	/** The time since a started session's last valid packet; INT64_MAX if it has had none. */
	int64_t (*idle_ns)(void *context, const struct twamp_session *session);

	/** One line that says what was refused or ended, and why. Already limited in rate. */
	void (*log)(void *context, const char *line);
};

struct twamp_settings {
	uint32_t modes;     /* offered in the greeting */
	uint32_t kdf_count; /* a power of 2, from TWAMP_LEAST_COUNT */
	uint32_t max_connections;
	uint32_t max_peer_connections; /* a peer is an address and a tag */
	uint32_t max_sessions;
	uint32_t max_peer_sessions;
	uint32_t max_derivations; /* waiting at once; one peer gets at most half */
	int64_t setup_wait_ns;    /* from the greeting to Server-Start */
	int64_t servwait_ns;
	int64_t refwait_ns; /* also the longest Timeout that is honoured */
};

struct twamp_settings twamp_default_settings(void);
