/* SPDX-License-Identifier: BSD-3-Clause */
/* The TOS or Traffic Class octet: DSCP (RFC 2474) and ECN (RFC 3168), and their names. */
#pragma once

#include <stdint.h>

#include "base/cause.h"

#define DSCP_COUNT 64

enum ecn {
	ECN_NOT_ECT,
	ECN_ECT1,
	ECN_ECT0,
	ECN_CE,
	ECN_COUNT,
};

static inline uint8_t
tos_make(uint8_t dscp, uint8_t ecn)
{
	return dscp << 2 | ecn;
}

static inline uint8_t
tos_dscp(uint8_t tos)
{
	return tos >> 2;
}

static inline uint8_t
tos_ecn(uint8_t tos)
{
	return tos & 3;
}

/** Reads a number from 0 to 63 or a name such as ef or AF41. Returns 0, or -EINVAL and a cause. */
int dscp_parse(const char *text, uint8_t *dscp, struct cause *cause);

/** Returns the registered name in lower case, or NULL if there is none. */
const char *dscp_name(uint8_t dscp);

/** Reads not-ect, ect0, ect1, ce, notect, ect(0) or ect(1). Returns 0, or -EINVAL and a cause. */
int ecn_parse(const char *text, uint8_t *ecn, struct cause *cause);

/** Returns "not-ect", "ect0", "ect1" or "ce". */
const char *ecn_name(uint8_t ecn);
