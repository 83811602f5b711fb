/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Where everything is in each of the commonest frames: IPv4 or IPv6, tagged or not, with a CoS TLV
 * or without. Each fits two AVX-512 vectors, whose byte permutes use the tables of places.
 */
#pragma once

#include <stdalign.h>
#include <stdbool.h>
#include <stdint.h>

#define VECTOR_LEN 64
#define SHAPE_LEN (2 * VECTOR_LEN)

/* The 32-bit fields that are gathered from each frame, in wire order. */
enum column {
	COLUMN_TOS_TTL,      /* the IP header's first two octets; the TTL */
	COLUMN_CHECKSUM_TCI, /* UDP's checksum; the VLAN tag's TCI */
	COLUMN_PORTS,
	COLUMN_SEQUENCE,
	COLUMN_T1,
	COLUMN_ESTIMATE_SSID = COLUMN_T1 + 2,
	COLUMN_COS,
	COLUMN_ADDRESSES, /* two columns, or eight */
	COLUMN_V4_ID_FLAGS = COLUMN_ADDRESSES + 2,
	COLUMN_V4_CHECKSUM,
	COLUMNS = 16,
};

/* What is computed for each reply joins the request in these octets, which no reply copies. */
enum {
	PATCH = SHAPE_LEN - 16,
	PATCH_IP_START = PATCH,
	PATCH_IP_CHECKSUM = PATCH + 2,
	PATCH_COS = PATCH + 4,
	PATCH_SEQUENCE = PATCH + 8,
	PATCH_UDP_CHECKSUM = PATCH + 12,
};

/* The same for the Error Estimate, T2 and T3, which a group's replies share. */
enum {
	TIMES_T2 = 0,
	TIMES_T3 = 8,
	TIMES_ERROR_ESTIMATE = 16,
};

struct shape {
	alignas(VECTOR_LEN) uint8_t fixed[SHAPE_LEN]; /* what a request must have... */
	uint8_t fixed_bits[SHAPE_LEN];                /* ...in these bits */
	uint8_t common_bits[SHAPE_LEN];               /* and these must agree within a group */
	uint8_t reply[SHAPE_LEN]; /* for each octet, its place in the request, or its value */
	uint8_t row[VECTOR_LEN];  /* the places of the columns' octets */
	uint64_t row_used;
	uint64_t reply_copied[2]; /* a bit for each octet of `reply` that is a place */
	uint64_t reply_timed[2];  /* and for each that is a place among the times */
	uint32_t ip;              /* offsets in the frame */
	uint32_t payload;
	uint32_t length; /* of the frame */
	bool v6;
	bool cos;
};

/** No two shapes have the same length. NULL for other lengths. */
extern const struct shape *shapes_by_length[SHAPE_LEN];
