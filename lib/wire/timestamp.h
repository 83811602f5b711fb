/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Timestamp formats and the Error Estimate. Inside the project a time of day is a count of
 * nanoseconds since 1970 in UTC. Wire values here are in host order.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/util.h"

/** The value of the Z bit (RFC 8186, section 2.3). */
enum timestamp_format {
	TIMESTAMP_NTP,
	TIMESTAMP_PTP,
	TIMESTAMP_FORMATS,
};

#define NTP_SECONDS_AT_1970 UINT64_C(2208988800)

#define ERROR_ESTIMATE_S 0x8000
#define ERROR_ESTIMATE_Z 0x4000

/**
 * Encodes a UTC time. PTP counts TAI, which is tai_offset seconds ahead of UTC. The seconds wrap at
 * the end of an era.
 */
static inline uint64_t
timestamp_encode(enum timestamp_format format, int64_t utc_ns, int tai_offset)
{
	uint64_t seconds = (uint64_t)utc_ns / NS_PER_S, ns = (uint64_t)utc_ns % NS_PER_S;

	if (format == TIMESTAMP_PTP)
		return (seconds + tai_offset) << 32 | ns;
	/* Round the fraction up, so that a reader who truncates gets the same nanosecond. */
	return (seconds + NTP_SECONDS_AT_1970) << 32 | ((ns << 32) + NS_PER_S - 1) / NS_PER_S;
}

/** Decodes to UTC, in the era that lies nearest to near_utc_ns. */
static inline int64_t
timestamp_decode(enum timestamp_format format, uint64_t wire, int tai_offset, int64_t near_utc_ns)
{
	uint32_t seconds = (wire >> 32) -
			   (format == TIMESTAMP_PTP ? (uint64_t)tai_offset : NTP_SECONDS_AT_1970);
	int64_t near = near_utc_ns / NS_PER_S;
	int64_t fraction = (uint32_t)wire;

	return (near + (int32_t)(seconds - (uint32_t)near)) * NS_PER_S +
	       (format == TIMESTAMP_PTP ? fraction : fraction * NS_PER_S >> 32);
}

/** Returns the timestamp format that an estimate's Z bit names. */
static inline enum timestamp_format
error_estimate_format(uint16_t estimate)
{
	return estimate & ERROR_ESTIMATE_Z ? TIMESTAMP_PTP : TIMESTAMP_NTP;
}

/** Returns the estimate with its Z bit set for the format. */
static inline uint16_t
error_estimate_with_format(uint16_t estimate, enum timestamp_format format)
{
	return format == TIMESTAMP_PTP ? estimate | ERROR_ESTIMATE_Z : estimate & ~ERROR_ESTIMATE_Z;
}

/**
 * Returns the least Error Estimate that covers error_ns, with Z clear (RFC 4656, section 4.1.2).
 */
uint16_t error_estimate_encode(bool synchronised, uint64_t error_ns);

/** Returns the error that an estimate states, rounded up and limited to INT64_MAX. */
int64_t error_estimate_ns(uint16_t estimate);
