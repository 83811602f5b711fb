/* SPDX-License-Identifier: BSD-3-Clause */
/* What a number with a unit can stand for. */
#pragma once

enum quantity_kind {
	QUANTITY_COUNT,       /* 65536, 64k, 1M, 0x1234 */
	QUANTITY_DURATION,    /* nanoseconds: 10ms, 1.5 us; a bare number is seconds */
	QUANTITY_BYTES,       /* 1472, 2MB, 64KiB */
	QUANTITY_BIT_RATE,    /* bits a second: 100Mbit, 1.5 Gbps */
	QUANTITY_PACKET_RATE, /* packets a second: 500pps, 2Mpps */
	QUANTITY_PERCENT,     /* parts of QUANTITY_WHOLE: 0.1%, 99.99 */
};

#define QUANTITY_WHOLE 100000000
