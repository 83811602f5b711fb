/* SPDX-License-Identifier: BSD-3-Clause */
/* The window of probes that are out. They are settled in the order in which they were sent. */
#pragma once

#include "sender/state.h"

/** Settles the oldest probe, as lost if it has no reply. */
void sender_window_settle(struct sender *sender);

/** Settles the probes at the head of the window that have all their replies. */
void sender_window_advance(struct sender *sender);

/** Copies the direction of loss into the results. */
void sender_window_publish_loss(struct sender *sender);
