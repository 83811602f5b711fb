/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Fields are the parts of a reply's TLVs that differ from one packet to the next, or from one
 * session to another. A TLV's handler declares where they lie, and a plan records that.
 *
 * Each field_write function returns the sum of the octets that it wrote, for the UDP checksum, as
 * if they began at an even offset.
 */
#pragma once

#include "wire/checksum.h"
#include "wire/timestamp.h"

enum field {
	/* Known when the reply leaves. */
	FIELD_COUNTERS,         /* packets received, then replies sent */
	FIELD_PREVIOUS_REPLY,   /* its Sequence Number, its time and how that was taken */
	FIELD_DEPARTURE_METHOD, /* how T3 was taken */
	FIELD_HMAC,             /* the value of the HMAC TLV */
	LATE_FIELDS,

	/* Known when the request arrives. */
	FIELD_COS = LATE_FIELDS, /* the value of the CoS TLV; its flags depend on that */
	FIELD_ARRIVAL_CLOCK,     /* the clock's source, how T2 was taken, and the source again */
	FIELD_PORTS,             /* the request's destination port, then its source port */
	FIELD_SOURCE_MAC,
	FIELD_SOURCE_ADDRESS,
	FIELD_DESTINATION_ADDRESS,
	FIELDS,
};

#define FIELD_BIT(field) (1U << (field))

/** Where the late fields lie in a payload. */
struct late_offsets {
	uint16_t at[LATE_FIELDS];
};

/** What is known of a reply only when it leaves. Times are steady. */
struct departure {
	uint32_t number; /* of replies that the session has sent before this one */
	int64_t t3_ns;
	int64_t previous_ns; /* when the session's last reply left, or 0 */
	uint8_t method;      /* enum timestamp_method */
	uint8_t previous_method;
};

/** The offsets that turn a steady time into a timestamp. */
struct timescale {
	int64_t utc_offset_ns;
	int tai_offset;
};

static inline uint64_t
timescale_encode(struct timescale scale, enum timestamp_format format, int64_t steady_ns)
{
	return timestamp_encode(format, steady_ns + scale.utc_offset_ns, scale.tai_offset);
}

/** Both counters include the packet that carries them (RFC 8972, section 4.5). */
static inline uint64_t
field_write_counters(uint8_t *at, uint32_t received, uint32_t number)
{
	store_be32(at, received);
	store_be32(at + 4, number + 1);
	return (uint64_t)htobe32(received) + htobe32(number + 1);
}

/** A stateless reflector leaves the number and the timestamp zero (RFC 8972, section 4.7). */
static inline uint64_t
field_write_previous_reply(uint8_t *at, const struct departure *departure, bool stateful,
			   struct timescale scale, enum timestamp_format format)
{
	const bool known = stateful && departure->previous_ns != 0;
	const uint32_t number = known ? htobe32(departure->number - 1) : 0;
	const uint64_t timestamp =
		known ? htobe64(timescale_encode(scale, format, departure->previous_ns)) : 0;

	store32(at, number);
	store64(at + 4, timestamp);
	at[12] = departure->previous_method;
	return checksum_add(timestamp, (uint64_t)number + htobe16(departure->previous_method << 8));
}

static inline uint64_t
field_write_method(uint8_t *at, uint8_t method)
{
	at[0] = method;
	return htobe16(method << 8);
}

static inline uint64_t
field_write_arrival_clock(uint8_t *at, uint8_t source, uint8_t method)
{
	at[0] = at[2] = source;
	at[1] = method;
	return htobe16(source << 8 | method) + htobe16(source << 8);
}
