/* SPDX-License-Identifier: BSD-3-Clause */
/* Test sessions that TWAMP-Control has set up (RFC 5357). Private to lib/reflect. */
#pragma once

#include "reflect/answer.h"

/** Returns the negotiated session that a classified request belongs to, or NULL. */
const struct negotiated *negotiated_find(const struct request *request);

/** Decrypts and verifies the request in place. Returns DROP_NONE or the reason to drop it. */
enum drop negotiated_open(const struct request *request);

/** Writes the reply's payload and TOS, and records in the session that a packet has come. */
void negotiated_answer(struct answer *answer);

/**
 * Does reflect_confirm() for a negotiated session. It checks only that the session still exists,
 * because the server ends a session whose peer loses its permission.
 */
bool negotiated_confirm(const struct rules *rules, struct session_ref session, struct reply *reply);
