/* SPDX-License-Identifier: BSD-3-Clause */
/* What a Session-Sender asks a server for, and how it keeps to what was agreed. */
#pragma once

#include "sender/config.h"
#include "twamp/controller.h"

/* RFC 6038, section 5.1.2: the padding starts with these, if the server has any. */
#define TWAMP_SERVER_OCTETS_LEN 2

/** A session as its sender needs it. It holds no pointers, so it may be copied. Wipe each copy. */
struct twamp_terms {
	struct twamp_test test;
	uint16_t port; /* the reflector's UDP port */
	uint16_t size; /* of a probe's UDP payload */
};

/** Returns the size at which a probe is as long as its reply. */
size_t twamp_usual_size(uint32_t modes);

/**
 * Drops the optional modes that need a probe of more than `size` octets, where 0 is any size.
 * Returns 0, or -ERANGE and a cause if a required mode does.
 */
int twamp_login_fit_size(struct twamp_login *login, size_t size, struct cause *cause);

/** Returns the terms of a grant that was asked for with this size, or 0 for the usual one. */
struct twamp_terms twamp_terms_of(const struct twamp_grant *grant, uint16_t size);

/**
 * Sets a configuration's format, size, layout, cipher, tos_field and the replies' DSCP. The cipher
 * points into `terms`, which must stay in place while the sender runs. It only reads them, and
 * needs no allocation, lock or system call.
 */
void twamp_terms_apply(const struct twamp_terms *terms, struct sender_config *config);
