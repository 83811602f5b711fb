/* SPDX-License-Identifier: BSD-3-Clause */
/* A control connection and its sessions as JSON. Keys never appear. */
#pragma once

#include <jansson.h>

#include "twamp/responder_state.h"

/** Returns a new reference, or NULL if out of memory. twamp/server.h lists the fields. */
json_t *twamp_responder_to_json(const struct twamp_responder *responder);
