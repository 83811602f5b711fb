/* SPDX-License-Identifier: BSD-3-Clause */
/* SCTP's packet format (RFC 9260 section 3): checking, walking and building. */
#pragma once

#include "sctp/counters.h"
#include "sctp/datagram.h"

#define SCTP_HEADER_LEN 12
#define SCTP_ITEM_HEADER_LEN 4
#define SCTP_DATA_FIELDS_LEN 12
#define SCTP_SACK_FIELDS_LEN 12
#define SCTP_INIT_FIELDS_LEN 16

/* Offsets in the common header. */
enum {
	SCTP_SRC_PORT = 0,
	SCTP_DST_PORT = 2,
	SCTP_TAG = 4,
	SCTP_CHECKSUM = 8,
};

enum sctp_chunk_type {
	CHUNK_DATA,
	CHUNK_INIT,
	CHUNK_INIT_ACK,
	CHUNK_SACK,
	CHUNK_HEARTBEAT,
	CHUNK_HEARTBEAT_ACK,
	CHUNK_ABORT,
	CHUNK_SHUTDOWN,
	CHUNK_SHUTDOWN_ACK,
	CHUNK_ERROR,
	CHUNK_COOKIE_ECHO,
	CHUNK_COOKIE_ACK,
	CHUNK_ECN_ECHO,
	CHUNK_CWR,
	CHUNK_SHUTDOWN_COMPLETE,
	CHUNK_TYPES,
};

enum {
	FLAG_REFLECTED_TAG = 0x01, /* ABORT and SHUTDOWN COMPLETE */
	FLAG_OVERRIDE = 0x01,      /* CWR */
	FLAG_WHOLE_MESSAGE = 0x03, /* DATA: B and E */
	FLAG_UNORDERED = 0x04,
	FLAG_IMMEDIATE = 0x08,
};

enum {
	PARAMETER_HEARTBEAT_INFO = 1,
	PARAMETER_IPV4 = 5,
	PARAMETER_IPV6 = 6,
	PARAMETER_COOKIE = 7,
	PARAMETER_UNRECOGNIZED = 8,
	PARAMETER_COOKIE_PRESERVATIVE = 9,
	PARAMETER_HOST_NAME = 11,
	PARAMETER_ADDRESS_TYPES = 12,
	PARAMETER_ECN = 0x8000,
};

enum {
	CAUSE_INVALID_STREAM = 1,
	CAUSE_STALE_COOKIE = 3,
	CAUSE_OUT_OF_RESOURCE = 4,
	CAUSE_UNRESOLVABLE_ADDRESS = 5,
	CAUSE_UNRECOGNIZED_CHUNK = 6,
	CAUSE_INVALID_PARAMETER = 7,
	CAUSE_UNRECOGNIZED_PARAMETERS = 8,
	CAUSE_NO_USER_DATA = 9,
	CAUSE_COOKIE_WHILE_SHUTTING_DOWN = 10,
	CAUSE_RESTART_WITH_NEW_ADDRESSES = 11,
	CAUSE_USER_ABORT = 12,
	CAUSE_PROTOCOL_VIOLATION = 13,
};

/* The top bits of an unknown chunk's or parameter's type say what to do (sections 3.2, 3.2.1). */
#define UNKNOWN_SKIP 0x8000
#define UNKNOWN_REPORT 0x4000

/** A chunk, a parameter or an error cause, all of which have the same layout. */
struct sctp_item {
	uint16_t head;   /* a chunk's type and flags, or the others' type */
	uint16_t length; /* of the value */
	const uint8_t *value;
};

static inline uint8_t
chunk_type(const struct sctp_item *chunk)
{
	return chunk->head >> 8;
}

static inline uint16_t
chunk_head(uint8_t type, uint8_t flags)
{
	return type << 8 | flags;
}

struct sctp_walk {
	const uint8_t *at;
	size_t left; /* not zero at the end if a length was illegal */
};

/** Reads the next item. Returns false at the end, or at an item whose length is illegal. */
bool sctp_walk_next(struct sctp_walk *walk, struct sctp_item *item);

/** A received packet in which every known chunk is long enough for its fields. */
struct sctp_packet {
	const struct sctp_path *path;
	uint8_t tos;
	uint16_t local_port;
	uint16_t remote_port;
	uint32_t tag;
	struct sctp_walk chunks;
	struct sctp_item first;
	uint32_t types;     /* bit N: it holds a chunk of the known type N */
	bool tag_reflected; /* it carries the sender's own tag */
};

static inline bool
sctp_packet_has(const struct sctp_packet *packet, enum sctp_chunk_type type)
{
	return packet->types >> type & 1;
}

/** Checks and parses a datagram. Returns SCTP_ACCEPTED or the reason to drop it. */
enum sctp_counter sctp_packet_parse(struct sctp_packet *packet,
				    const struct sctp_datagram *datagram);

/** Returns whether an ERROR chunk in the packet gives this cause. */
bool sctp_packet_has_error(const struct sctp_packet *packet, uint16_t cause);

struct sctp_builder {
	size_t length; /* without the last item's padding */
	uint8_t bytes[SCTP_MAX_PACKET];
};

/** Starts a packet with its common header. */
void sctp_build_start(struct sctp_builder *builder, uint16_t src_port, uint16_t dst_port,
		      uint32_t tag);

/** Returns whether there is room for an item with a value of this length. */
bool sctp_build_fits(const struct sctp_builder *builder, size_t length);

/** Adds an item, which must fit, and returns where its value is. A NULL `value` gives zeros. */
uint8_t *sctp_build_item(struct sctp_builder *builder, uint16_t head, const void *value,
			 size_t length);

/** Extends the length of the item at this value, so that it contains every item added since. */
void sctp_build_enclose(struct sctp_builder *builder, uint8_t *value);

/** Adds an ABORT or ERROR chunk with one cause, whose detail is cut to fit. */
void sctp_build_cause(struct sctp_builder *builder, uint16_t head, uint16_t cause,
		      const void *detail, size_t length);

/** Writes the checksum and returns the packet's length. */
size_t sctp_build_finish(struct sctp_builder *builder);

/** Computes and stores the checksum of a packet of at least SCTP_HEADER_LEN octets. */
void sctp_write_checksum(uint8_t *bytes, size_t length);
