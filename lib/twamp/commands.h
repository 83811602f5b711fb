/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands that a Server carries out once a connection is set up. */
#pragma once

#include "twamp/responder_state.h"

/**
 * Handles the input that the stream has gathered. From a command's first block it sets how much
 * more to read. Once the command is complete, it verifies it and carries it out.
 */
void twamp_command_handle(struct twamp_responder *responder);
