/* SPDX-License-Identifier: BSD-3-Clause */
/* Sixteen packets of one shape, between the steps of the wide path; see wide.h. */
#pragma once

#include "dataplane/fast/lanes.h"
#include "dataplane/fast/one.h"
#include "dataplane/fast/shape.h"

/** Lanes hold a field's octets as the frame has them, so in little-endian order, unless noted. */
struct group {
	/* From the requests. The first four are the sessions' keys, in struct session's layout. */
	lanes addresses[2];
	lanes ports;
	lanes link;
	lanes ssid_tos; /* the SSID; an octet of zero; the TOS */
	lanes sequence;
	lanes hash;
	lanes home; /* in the session index */

	/* For the replies. */
	lanes reply_tos;
	lanes ip_words; /* the header's first two octets; IPv4's checksum */
	lanes cos;
	lanes reply_sequence;
	lanes reply_sum; /* of all that the UDP checksum covers, but for Sequence Number and times
			  */

	uint8_t *frames[LANES];
	struct session *sessions[LANES];
	struct session_extra *extras[LANES];
	__mmask16 sound; /* both checksums are right */
	enum timestamp_format format;
};

static __rte_always_inline __m512i
vector_at(const uint8_t *bytes, int half)
{
	return _mm512_loadu_si512(bytes + half * VECTOR_LEN);
}
