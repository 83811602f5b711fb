/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Remembers the signed requests that have drawn a train. A copy that is sent from another port is a
 * new session, perhaps on another worker, so all workers share this. It takes no lock.
 */
#pragma once

#include "reflect/request.h"

#define REPLAY_SETS 32768
#define REPLAY_WAYS 8

/** A new request takes the place of the oldest in its set. */
struct replays {
	alignas(64) _Atomic uint64_t entries[REPLAY_SETS][REPLAY_WAYS]; /* a digest, and a time */
};

/** Returns true if the request's TLVs are signed, and the same request was recorded before. */
bool replays_contain(const struct request *request, size_t hmac_tlv);

/**
 * Records a request if its TLVs are signed. Returns false if it was recorded before, so that of
 * workers that try at once only one succeeds. `hmac_tlv` is that TLV's offset in the payload.
 */
bool replays_claim(const struct request *request, size_t hmac_tlv);
