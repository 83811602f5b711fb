/* SPDX-License-Identifier: BSD-3-Clause */
/* Every reason for which a test packet gets no reply. The name is what users see everywhere. */
#pragma once

/* clang-format off */
#define DROP_REASONS(X) \
	X(TRUNCATED,       "truncated",       "shorter than its IP or UDP length says") \
	X(TOO_SHORT,       "too_short",       "a payload under 14 octets, or under what its TWAMP mode needs") \
	X(TOO_LONG,        "too_long",        "larger than the port's MTU") \
	X(FRAGMENT,        "fragment",        "a fragmented packet that could not be put together") \
	X(BAD_CHECKSUM,    "bad_checksum",    "a wrong IP or UDP checksum") \
	X(BAD_SOURCE,      "bad_source",      "from a group, broadcast, loopback, unspecified or own address, or port 0") \
	X(NOT_OURS,        "not_ours",        "for an address or VLAN that the port does not have") \
	X(LOOP,            "loop",            "a reflection of our own reply") \
	X(DENIED,          "denied",          "the peer has access deny") \
	X(NOT_PROVISIONED, "not_provisioned", "the peer has access provisioned and no session matches") \
	X(NOT_NEGOTIATED,  "not_negotiated",  "on a TWAMP test port, but of no running session") \
	X(AUTH_FAILED,     "auth_failed",     "the peer needs authenticated mode and the HMAC is wrong or absent") \
	X(ADDRESS_GROUP,   "address_group",   "an Address Group sub-TLV selects other reflectors") \
	X(MICRO_SESSION,   "micro_session",   "the Micro-session ID names another member link") \
	X(NO_REPLY,        "no_reply",        "the sender asked for no reply") \
	X(RATE_LIMITED,    "rate_limited",    "the reply would have waited longer than max-delay") \
	X(BACKLOG_FULL,    "backlog_full",    "no room among the waiting replies") \
	X(CANCELLED,       "cancelled",       "a waiting reply lost its permission, or the program ended") \
	X(NO_BUFFER,       "no_buffer",       "no mbuf for a reply of a train, or for a fragment") \
	X(TX_FULL,         "tx_full",         "the port's transmit queue stayed full")
/* clang-format on */

enum drop {
	DROP_NONE,
#define X(id, name, meaning) DROP_##id,
	DROP_REASONS(X)
#undef X
	DROP_COUNT,
};

const char *drop_name(enum drop drop);
