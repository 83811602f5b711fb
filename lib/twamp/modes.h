/* SPDX-License-Identifier: BSD-3-Clause */
/* The TWAMP-Modes registry: one security mode and any extensions make a connection's mode. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/cause.h"

enum {
	TWAMP_MODE_OPEN = 1 << 0,
	TWAMP_MODE_AUTHENTICATED = 1 << 1,
	TWAMP_MODE_ENCRYPTED = 1 << 2,
	TWAMP_MODE_MIXED = 1 << 3,          /* RFC 5618: control encrypted, test packets open */
	TWAMP_MODE_INDIVIDUAL = 1 << 4,     /* RFC 5938 */
	TWAMP_MODE_REFLECT_OCTETS = 1 << 5, /* RFC 6038 */
	TWAMP_MODE_SYMMETRICAL = 1 << 6,    /* RFC 6038 */
	TWAMP_MODE_DSCP_ECN = 1 << 8,       /* RFC 7750 */
	TWAMP_MODE_PTP = 1 << 9,            /* RFC 8186 */

	TWAMP_MODES_SEALED = TWAMP_MODE_AUTHENTICATED | TWAMP_MODE_ENCRYPTED, /* test packets */
	TWAMP_MODES_KEYED = TWAMP_MODES_SEALED | TWAMP_MODE_MIXED,            /* need a user */
	TWAMP_MODES_SECURITY = TWAMP_MODES_KEYED | TWAMP_MODE_OPEN,
	TWAMP_MODES_EXTENSIONS = TWAMP_MODE_INDIVIDUAL | TWAMP_MODE_REFLECT_OCTETS |
				 TWAMP_MODE_SYMMETRICAL | TWAMP_MODE_DSCP_ECN | TWAMP_MODE_PTP,
	TWAMP_MODES_ALL = TWAMP_MODES_SECURITY | TWAMP_MODES_EXTENSIONS,
};

struct twamp_modes_text {
	char text[128];
};

/** Returns the known modes as a list such as "encrypted,dscp-ecn", or "none". */
struct twamp_modes_text twamp_modes_format(uint32_t modes);

/**
 * Reads a list of mode names in any letter case. Only the modes in `among` are allowed, and "any"
 * means all of them. Returns 0, or -EINVAL and a cause.
 */
int twamp_modes_parse(const char *text, uint32_t among, uint32_t *modes, struct cause *cause);
