/* SPDX-License-Identifier: BSD-3-Clause */
/* How many replies, how long, a Reflected Test Packet Control request gets. */
#pragma once

#include "reflect/answer.h"

/** Whether the request is later than those before it; if so, it becomes the one to beat. */
bool train_check_sequence(const struct answer *answer);

/** Acts on answer->control, once every TLV has been read. */
void train_decide(struct answer *answer);
