/* SPDX-License-Identifier: BSD-3-Clause */
/* The State Cookie (RFC 9260 section 5.1.3), and the unguessable numbers that go into it. */
#pragma once

#include "crypto/hmac.h"
#include "sctp/init.h"

struct sctp_secret {
	struct hmac_key key;
	uint64_t draws;
};

/** Derives the key for cookies and random numbers from a random seed. */
void sctp_secret_init(struct sctp_secret *secret, const uint8_t seed[SCTP_SEED_LEN]);

/**
 * Returns a number that cannot be predicted without the seed. Its low 32 bits are never all zero,
 * so they can serve as a verification tag.
 */
uint64_t sctp_secret_draw(struct sctp_secret *secret);

/**
 * Only its signer reads a cookie, so it is sent in host byte order. Unused addresses are left out.
 */
struct sctp_cookie {
	int64_t expires_ns;
	uint64_t tie_tags; /* of the association that it may replace, or 0 */
	uint32_t tag;
	uint32_t tsn;
	struct sctp_offer peer;
};

/**
 * Adds the State Cookie parameter, with an HMAC that also covers the INIT's addresses and ports.
 */
void sctp_cookie_build(struct sctp_builder *builder, const struct sctp_secret *secret,
		       const struct sctp_cookie *cookie, const struct sctp_packet *init);

/**
 * Reads the cookie from the packet's first chunk, a COOKIE ECHO. Returns false unless this secret
 * signed it for the same addresses and ports.
 */
bool sctp_cookie_open(struct sctp_cookie *cookie, const struct sctp_secret *secret,
		      const struct sctp_packet *packet);
