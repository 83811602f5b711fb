/* SPDX-License-Identifier: BSD-3-Clause */
/* Seeded traffic of many senders, each of which keeps to a shape of its own for a while. */
#pragma once

#include "traffic.h"

#define MIX_FLOWS 192

/*
 * A flow's address ends in 16 plus its number. Those from 16 to 47 are authenticated, and those
 * from 48 to 63 sign only their TLVs.
 */
#define MIX_KEYED(auth, hmac_tlv, more)                                                            \
	"peer set 192.0.2.16/28 auth " auth more "; peer set 2001:db8::10/124 auth " auth more     \
	"; peer set 192.0.2.32/28 auth " auth more "; peer set 2001:db8::20/124 auth " auth more   \
	"; peer set 192.0.2.48/28 hmac-tlv " hmac_tlv more                                         \
	"; peer set 2001:db8::30/124 hmac-tlv " hmac_tlv more ";"

struct mix {
	uint64_t seed;
	unsigned int upset; /* about one packet in this many is odd in each way; 0 for none */
	unsigned int flow;
	uint32_t sequences[MIX_FLOWS];
	uint32_t changes[MIX_FLOWS]; /* of its TLVs */
};

/** Returns the receive flags to send the frame with. Most frames have a timestamp before now_ns. */
uint64_t mix_next(struct mix *mix, struct rig_frame *frame, int64_t now_ns);
