/* SPDX-License-Identifier: BSD-3-Clause */
/* Puts senders into a draft, and takes them out. */
#pragma once

#include "control/sender/negotiation.h"

#define SPEC_OPTIONS                                                                               \
	{                                                                                          \
		sender_params, probe_params, negotiation_params                                    \
	}

/**
 * Completes a spec that was read with call->given, and stores it with its labels. If the draft has
 * an equal one, that one's run goes on.
 */
int sender_add(const struct invocation *call, struct sender_spec *spec);

int sender_remove(struct config *draft, const struct sender_spec *spec, struct cause *cause);
