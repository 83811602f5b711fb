/* SPDX-License-Identifier: BSD-3-Clause */
/* Sends the probes of a worker's runs. */
#pragma once

#include "dataplane/sender/roster.h"

/** Does a batch of the work that is due, of which there must be some. */
void sender_send_due(struct sender_service *service);
