/* SPDX-License-Identifier: BSD-3-Clause */
/* The flows of a run. There is one, unless --paths asks for more. */
#pragma once

#include "ping.h"

/** Makes the ping the first flow, and opens the others. Call flows_close() even after a failure. */
int flows_open(struct ping *ping, struct cause *cause);

/** Frees all but the first. */
void flows_close(struct ping *ping);

int flows_start(struct ping *ping, int64_t now, struct cause *cause);
void flows_send_due(struct ping *ping, int64_t now);
int64_t flows_next_event(const struct ping *ping);
bool flows_done(const struct ping *ping);

/** Returns the share of the rate that the most congested flow allows. They all keep to it. */
double flows_rate_share(const struct ping *ping);
