/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands that a Server obeys once a connection is set up. */
#pragma once

#include "twamp/responder_state.h"

/** Acts on what the stream has gathered: either a command's first block, or all of it. */
void twamp_command_handle(struct twamp_responder *responder);
