/* SPDX-License-Identifier: BSD-3-Clause */
/* Every reason for which a test packet gets no reply. The name is what users see everywhere. */
#pragma once

#include "base/counter.h"

/* clang-format off */
#define DROP_REASONS(X) \
	X(DROP_TRUNCATED,       "truncated",       "shorter than its IP or UDP length says") \
	X(DROP_TOO_SHORT,       "too_short",       "a payload under 14 octets, or under what its TWAMP mode needs") \
	X(DROP_TOO_LONG,        "too_long",        "larger than the port's MTU") \
	X(DROP_FRAGMENT,        "fragment",        "a fragmented packet that could not be put together") \
	X(DROP_BAD_CHECKSUM,    "bad_checksum",    "a wrong IP or UDP checksum") \
	X(DROP_ZERO_CHECKSUM,   "zero_checksum",   "IPv6 with a UDP checksum of 0, and the peer has zero-checksum drop") \
	X(DROP_BAD_SOURCE,      "bad_source",      "from a group, broadcast, loopback, unspecified or own address, or port 0") \
	X(DROP_NOT_OURS,        "not_ours",        "for an address or VLAN that the port does not have") \
	X(DROP_LOOP,            "loop",            "one of our own replies, sent back by another reflector") \
	X(DROP_DENIED,          "denied",          "the peer has access deny") \
	X(DROP_NOT_PROVISIONED, "not_provisioned", "the peer has access provisioned and no session matches") \
	X(DROP_NOT_NEGOTIATED,  "not_negotiated",  "sent to a TWAMP test port, but not by a running session") \
	X(DROP_AUTH_FAILED,     "auth_failed",     "the peer needs authenticated mode and the HMAC is wrong or absent") \
	X(DROP_ADDRESS_GROUP,   "address_group",   "an Address Group sub-TLV selects other reflectors") \
	X(DROP_MICRO_SESSION,   "micro_session",   "the Micro-session ID names another member link") \
	X(DROP_NO_REPLY,        "no_reply",        "the sender asked for no reply") \
	X(DROP_RATE_LIMITED,    "rate_limited",    "the reply would have waited longer than max-delay, or is over its rule's total-rate") \
	X(DROP_BACKLOG_FULL,    "backlog_full",    "too many replies were waiting, in all or for this source") \
	X(DROP_CANCELLED,       "cancelled",       "the rules changed or the program ended while the reply was waiting") \
	X(DROP_NO_BUFFER,       "no_buffer",       "no mbuf for a reply of a train, or for a fragment") \
	X(DROP_OTHER_STATION,   "other_station",   "for another station's MAC address") \
	X(DROP_NO_ROUTE,        "no_route",        "with reply-path route, no way back through a port that we serve") \
	X(DROP_TX_FULL,         "tx_full",         "the port's transmit queue stayed full, or the port was being reset") \
	X(DROP_BEFORE_START,    "before_start",    "it waited in the port while the program or the port started, so its T2 is unknown")
/* clang-format on */

enum drop {
	DROP_NONE,
	DROP_REASONS(COUNTER_ID) DROP_COUNT,
};

extern const struct counter drop_counters[];
