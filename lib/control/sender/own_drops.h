/* SPDX-License-Identifier: BSD-3-Clause */
/* Frames that a sender's own port has dropped, and when. A port does not say whose they were. */
#pragma once

#include "control/core/control.h"

/** Returns the port's count, which starts again when its statistics are cleared. */
uint64_t own_drops_count(struct control *control, uint16_t port);

/** Notes what the port has dropped by now. It reads the port at most a few times a second. */
void own_drops_follow(struct control *control, uint16_t port);

/** Returns at least as many frames as were noted as dropped from that time of day on. */
uint64_t own_drops_since(struct control *control, uint16_t port, int64_t utc);
