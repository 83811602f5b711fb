/* SPDX-License-Identifier: BSD-3-Clause */
/* Gives the cure when no SCTP association is made, or the responder refuses a mark. */
#pragma once

#include "sctp/result.h"
#include "sctp/transport.h"

void sctp_advice_explain(const struct sctp_result *result, const struct transport *transport,
			 uint16_t port);
