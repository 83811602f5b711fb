/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Internet checksum (RFC 1071). Sums are taken over words in wire order, which gives the same
 * bytes on either endianness: store a result with store16(), not store_be16().
 */
#pragma once

#include "wire/addr.h"

/** Adds a word to a sum in one's complement arithmetic. */
static inline uint64_t
checksum_add(uint64_t sum, uint64_t word)
{
	sum += word;
	return sum + (sum < word);
}

/** Reduces a sum to 16 bits. Data with a right checksum gives 0xffff. */
static inline uint16_t
checksum_fold(uint64_t sum)
{
	uint32_t half = (sum + (sum << 32 | sum >> 32)) >> 32;

	return (half + (half << 16 | half >> 16)) >> 16;
}

/** Returns the UDP checksum for a sum. Zero means "no checksum", so it becomes 0xffff (RFC 768). */
static inline uint16_t
checksum_finish_udp(uint64_t sum)
{
	uint16_t checksum = ~checksum_fold(sum);

	return checksum == 0 ? UINT16_MAX : checksum;
}

/** Adds bytes that start at an even offset of the checksummed data. */
static inline uint64_t
checksum_bytes(uint64_t sum, const uint8_t *bytes, size_t length)
{
	for (; length >= 8; bytes += 8, length -= 8)
		sum = checksum_add(sum, load64(bytes));
	for (; length >= 2; bytes += 2, length -= 2)
		sum = checksum_add(sum, load16(bytes));
	return length == 0 ? sum : checksum_add(sum, htobe16(bytes[0] << 8));
}

/** Returns the sum of the pseudo-header, for either family. */
static inline uint64_t
checksum_pseudo_header(const struct ip_addr *src, const struct ip_addr *dst, uint8_t protocol,
		       uint16_t length)
{
	/* IPv4 needs no special case: the 0xffff of a mapped address is zero in this sum. */
	uint64_t sum = (uint64_t)htobe16(protocol) + htobe16(length);

	sum = checksum_bytes(sum, src->bytes, sizeof(src->bytes));
	return checksum_bytes(sum, dst->bytes, sizeof(dst->bytes));
}
