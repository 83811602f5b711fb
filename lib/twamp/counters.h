/* SPDX-License-Identifier: BSD-3-Clause */
/* What a TWAMP Server counts. Everything from TWAMP_FIRST_LOGGED on is also explained in the log.
 */
#pragma once

#define TWAMP_COUNTER_TABLE(X)                                                                     \
	X(CONNECTIONS_OPENED, "connections_opened", "Control connections that were greeted")       \
	X(SESSIONS_ACCEPTED, "sessions_accepted", "Test sessions that were accepted")              \
	X(SESSIONS_STARTED, "sessions_started", "Test sessions that were started")                 \
	X(LOG_SUPPRESSED, "log_suppressed", "Log lines left out by the rate limit")                \
	X(PEER_DENIED, "peer_denied", "Connections that the peer policy refused")                  \
	X(CONNECTION_LIMIT, "connection_limit", "Connections refused at a limit")                  \
	X(ACCEPT_FAILED, "accept_failed", "Times that a connection could not be taken up")         \
	X(MODE_DECLINED, "mode_declined", "Clients that wanted none of the modes")                 \
	X(MODE_REFUSED, "mode_refused", "Clients that chose a mode not open to them")              \
	X(AUTH_FAILED, "auth_failed", "Unknown users and wrong passphrases")                       \
	X(DERIVATION_LIMIT, "derivation_limit", "Connections refused for want of a derived key")   \
	X(BAD_HMAC, "bad_hmac", "Commands that failed their integrity check")                      \
	X(BAD_COMMAND, "bad_command", "Unexpected or malformed commands")                          \
	X(BAD_REQUEST, "bad_request", "Sessions refused for an unsupported field")                 \
	X(TYPE_P_REFUSED, "type_p_refused", "Sessions refused for their Type-P or DSCP")           \
	X(SESSION_LIMIT, "session_limit", "Sessions refused at a limit")                           \
	X(PORT_REFUSED, "port_refused", "Sessions for which no test port was reserved")            \
	X(START_FAILED, "start_failed", "Sessions that could not be started")                      \
	X(UNKNOWN_SID, "unknown_sid", "SIDs that named no session of their connection")            \
	X(ADDRESS_REPLACED, "address_replaced", "Requested addresses that were not used")          \
	X(WRONG_STOP_COUNT, "wrong_stop_count", "Stop-Sessions obeyed despite a wrong count")      \
	X(TRUNCATED, "truncated", "Connections that ended within a message")                       \
	X(SEND_FAILED, "send_failed", "Connections closed for not taking an answer")               \
	X(SETUP_EXPIRED, "setup_expired", "Connections that were not set up in time")              \
	X(SERVWAIT_EXPIRED, "servwait_expired", "Connections closed by SERVWAIT")                  \
	X(REFWAIT_EXPIRED, "refwait_expired", "Sessions ended by REFWAIT")                         \
	X(REVOKED, "revoked", "Connections and sessions ended by a change of policy")

#define TWAMP_COUNTER_ID(id, name, help) TWAMP_##id,
enum twamp_counter {
	TWAMP_COUNTER_TABLE(TWAMP_COUNTER_ID) TWAMP_COUNTERS,
	TWAMP_FIRST_LOGGED = TWAMP_PEER_DENIED,
};
#undef TWAMP_COUNTER_ID

const char *twamp_counter_name(enum twamp_counter counter);
