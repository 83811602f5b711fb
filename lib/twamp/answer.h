/* SPDX-License-Identifier: BSD-3-Clause */
/* Sending a responder's answers, and closing its connection. */
#pragma once

#include "twamp/responder_state.h"

/** Sends a message as it is, unless the responder is closed. A failure closes the responder. */
void twamp_responder_send(struct twamp_responder *responder, const void *message, size_t length);

/** Signs and encrypts the answer to a command in place, if the mode requires it, and sends it. */
void twamp_responder_answer(struct twamp_responder *responder, void *message, size_t length);

/** Stops the running sessions, frees those that never started, and takes no more input. */
void twamp_responder_close(struct twamp_responder *responder);
