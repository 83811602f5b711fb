/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands that a Server obeys once a connection is set up. */
#pragma once

#include "twamp/responder.h"

/** Acts on what the stream has gathered: either a command's first block, or all of it. */
void twamp_command_handle(struct twamp_responder *responder);

/** Judges a Request-TW-Session, books its session, and fills in the answer. */
void twamp_request_handle(struct twamp_responder *responder,
			  const struct twamp_request_session *request,
			  struct twamp_accept_session *answer);
