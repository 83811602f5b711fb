/* SPDX-License-Identifier: BSD-3-Clause */
/* A control connection and its sessions as JSON. Keys never appear. */
#pragma once

#include <jansson.h>

#include "twamp/responder_state.h"

/** Returns a new reference, or NULL without memory. The fields are in twamp/server.h. */
json_t *twamp_responder_to_json(const struct twamp_responder *responder);
