/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes a test packet. */
#pragma once

#include "sender/state.h"

/* A closing probe has this TLV, since only a stateful reflector fills it in (RFC 8972, 4.7). */
#define CLOSING_TLVS TLV_BIT(TLV_FOLLOW_UP)

/** Returns the length of a request with these TLVs and no padding. */
size_t sender_request_least_length(const struct sender_config *config, uint32_t tlvs);

/** Writes the probe that the slot describes, and returns its length. */
size_t sender_request_write(const struct sender *sender, const struct slot *slot, uint8_t *payload);
