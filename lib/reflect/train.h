/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides the number and the length of the replies to a Reflected Test Packet Control request. */
#pragma once

#include "reflect/answer.h"

/**
 * Returns true, and records its Sequence Number, if the request is not a replay of an earlier one.
 * The request must have a session.
 */
bool train_check_sequence(const struct answer *answer);

/**
 * Grants, limits or refuses the request in answer->control. Call it once every TLV has been read.
 */
void train_decide(struct answer *answer);
