/* SPDX-License-Identifier: BSD-3-Clause */
/* The Server's handling of a Request-TW-Session (RFC 5357, section 3.5). */
#pragma once

#include "twamp/responder_state.h"

/** Checks a request, reserves a session if it passes, and fills in the zeroed answer. */
void twamp_request_handle(struct twamp_responder *responder,
			  const struct twamp_request_session *request,
			  struct twamp_accept_session *answer);
