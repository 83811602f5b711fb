/* SPDX-License-Identifier: BSD-3-Clause */
/* The primitives of lanes.h that are the same on every CPU without mask registers. */
#pragma once

/** A choice of lanes, for &, | and ~. A set is the same choice as a bit for each lane. */
typedef lanes lane_mask;

static __rte_always_inline lane_mask
lanes_equal(lanes a, lanes b)
{
	return (lane_mask)(a == b);
}

/** With sign, as are lanes_below(), lanes_above(), lanes_min() and lanes_max(). */
static __rte_always_inline lane_mask
lanes_less(lanes a, lanes b)
{
	return (lane_mask)((signed_lanes)a < (signed_lanes)b);
}

/** The lanes that have any of the bits. */
static __rte_always_inline lane_mask
lanes_test(lanes words, uint32_t bits)
{
	return __builtin_constant_p(bits) && __builtin_popcount(bits) == 1
		       ? (lane_mask)((words & bits) == bits)
		       : (lane_mask)((words & bits) != 0);
}

/** Zero in the other lanes. */
static __rte_always_inline lanes
lanes_when(lane_mask which, lanes words)
{
	return which & words;
}

static __rte_always_inline lane_mask
mask_from_set(unsigned int set)
{
	static const uint32_t bits[] = {1, 2, 4, 8, 16, 32, 64, 128};

	return lanes_equal(lanes_load(bits) & set, lanes_load(bits));
}

/** LINE_LEN octets, of which those from `length` on read as zero. */
static __rte_always_inline void
lanes_load_line(lanes words[LINE_VECTORS], const uint8_t *octets, size_t length)
{
	static const uint8_t ones[2 * LINE_LEN] = {[0 ... LINE_LEN - 1] = UINT8_MAX};

	UNROLLED
	for (size_t i = 0, at = 0; i < LINE_VECTORS; i++, at += sizeof(lanes))
		words[i] = lanes_load(octets + at) & lanes_load(ones + LINE_LEN - length + at);
}

/** Zeroes each octet unless its octet of `places` is less than that of `limits`. */
static __rte_always_inline lanes
lanes_octets_below(lanes words, uint32_t places, lanes limits)
{
	return words & (lanes)((lane_octets)lanes_of(places) < (lane_octets)limits);
}

/* Bit by bit: whether an odd number are set; b where a is set, else c; whether most are set. */
#define LANES_PARITY(a, b, c) ((a) ^ (b) ^ (c))
#define LANES_SELECT(a, b, c) ((((b) ^ (c)) & (a)) ^ (c))
#define LANES_MAJORITY(a, b, c) ((((a) ^ (b)) & ((b) ^ (c))) ^ (b))
