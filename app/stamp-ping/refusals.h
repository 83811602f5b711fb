/* SPDX-License-Identifier: BSD-3-Clause */
/* Gives the cure when a reflector replies, but does not do what the probes asked. */
#pragma once

#include "ping.h"

/** `object` is the result of ping_json(). */
void refusals_explain(const struct ping *ping, const struct sender_results *results,
		      const json_t *object);
