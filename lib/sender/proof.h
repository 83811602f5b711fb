/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * While only replies are lost, a reflector's count stays equal to our own numbers, and so looks
 * just like a stateless reflector's copy of them. When some loss depends on which it is, the sender
 * finds out at once, because an endless run has no closing probes. It sends no extra packet for
 * this.
 */
#pragma once

#include "sender/state.h"

/** Is given each measuring probe that falls due. It may move the probe's sequence number on. */
void proof_prepare(struct sender *sender, struct sender_probe *probe);

/** Returns the TLVs that a probe gets for this purpose alone. */
uint32_t proof_tlvs(const struct sender *sender, const struct sender_probe *probe);

/** Takes each first reply. `follow_up` is its Follow-Up Telemetry TLV, or NULL. */
void proof_read(struct sender *sender, const struct slot *slot, const struct tlv *follow_up);
