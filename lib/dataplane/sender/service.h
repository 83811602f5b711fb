/* SPDX-License-Identifier: BSD-3-Clause */
/* lib/sender's engine on a worker: sends the probes of its runs, and takes their replies. */
#pragma once

#include "dataplane/sender/roster.h"

/** Makes a worker's service, on the control lcore. Returns NULL without memory. */
struct sender_service *sender_service_create(struct worker *worker);

/** Makes the ring of findings, if there is none. Call it before a run with monitors is attached. */
int sender_service_expect_findings(struct sender_service *service);
