/* SPDX-License-Identifier: BSD-3-Clause */
/* Test sessions that TWAMP-Control has set up (RFC 5357). Private to lib/reflect. */
#pragma once

#include "reflect/answer.h"

/** The session that a classified request belongs to, or NULL. */
const struct negotiated *negotiated_find(const struct request *request);

/** Decrypts and verifies the request in place. */
enum drop negotiated_open(const struct request *request);

void negotiated_answer(struct answer *answer);

/** As reflect_confirm(). The server ends a session whose peer loses its permission. */
bool negotiated_confirm(const struct rules *rules, struct session_ref session, struct reply *reply);
