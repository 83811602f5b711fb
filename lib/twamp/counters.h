/* SPDX-License-Identifier: BSD-3-Clause */
/* What a TWAMP Server counts. From TWAMP_FIRST_LOGGED on, each event is also logged. */
#pragma once

#include "base/counter.h"

/* clang-format off */
#define TWAMP_EVENTS(X) \
	X(TWAMP_CONNECTIONS_OPENED, "connections_opened", "control connections that were greeted") \
	X(TWAMP_SESSIONS_ACCEPTED,  "sessions_accepted",  "test sessions that were accepted") \
	X(TWAMP_SESSIONS_STARTED,   "sessions_started",   "test sessions that were started") \
	X(TWAMP_LOG_SUPPRESSED,     "log_suppressed",     "log lines left out by the rate limit") \
	X(TWAMP_PEER_DENIED,        "peer_denied",        "connections that the peer policy refused") \
	X(TWAMP_CONNECTION_LIMIT,   "connection_limit",   "connections refused at a limit") \
	X(TWAMP_ACCEPT_FAILED,      "accept_failed",      "times that a connection could not be taken up") \
	X(TWAMP_MODE_DECLINED,      "mode_declined",      "clients that wanted none of the modes") \
	X(TWAMP_MODE_REFUSED,       "mode_refused",       "clients that chose a mode not open to them") \
	X(TWAMP_AUTH_FAILED,        "auth_failed",        "unknown users and wrong passphrases") \
	X(TWAMP_DERIVATION_LIMIT,   "derivation_limit",   "connections refused for want of a derived key") \
	X(TWAMP_BAD_HMAC,           "bad_hmac",           "commands that failed their integrity check") \
	X(TWAMP_BAD_COMMAND,        "bad_command",        "unexpected or malformed commands") \
	X(TWAMP_BAD_REQUEST,        "bad_request",        "sessions refused for an unsupported field") \
	X(TWAMP_TYPE_P_REFUSED,     "type_p_refused",     "sessions refused for their Type-P or DSCP") \
	X(TWAMP_UNSERVABLE,         "unservable",         "sessions refused because their test packets could not be answered") \
	X(TWAMP_SESSION_LIMIT,      "session_limit",      "sessions refused at a limit") \
	X(TWAMP_PORT_REFUSED,       "port_refused",       "sessions for which no test port was reserved") \
	X(TWAMP_START_FAILED,       "start_failed",       "sessions that could not be started") \
	X(TWAMP_UNKNOWN_SID,        "unknown_sid",        "SIDs that named no session of their connection") \
	X(TWAMP_ADDRESS_REPLACED,   "address_replaced",   "requested addresses that were not used") \
	X(TWAMP_WRONG_STOP_COUNT,   "wrong_stop_count",   "Stop-Sessions obeyed despite a wrong count") \
	X(TWAMP_TRUNCATED,          "truncated",          "connections that ended within a message") \
	X(TWAMP_SEND_FAILED,        "send_failed",        "connections closed for not taking an answer") \
	X(TWAMP_SETUP_EXPIRED,      "setup_expired",      "connections that were not set up in time") \
	X(TWAMP_SERVWAIT_EXPIRED,   "servwait_expired",   "connections closed by SERVWAIT") \
	X(TWAMP_REFWAIT_EXPIRED,    "refwait_expired",    "sessions ended by REFWAIT") \
	X(TWAMP_REVOKED,            "revoked",            "connections and sessions ended by a change of policy") \
	X(TWAMP_DISPLACED,          "displaced",          "connections closed to make room for a peer that has fewer")
/* clang-format on */

enum twamp_counter {
	TWAMP_EVENTS(COUNTER_ID) TWAMP_COUNTERS,
	TWAMP_FIRST_LOGGED = TWAMP_PEER_DENIED,
};

extern const struct counter twamp_counters[];
