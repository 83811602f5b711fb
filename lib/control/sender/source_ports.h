/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The senders' UDP ports. A sender that is added by hand, or has several sessions, has ports of its
 * own. Imported ones are too many for that, and share a pool on each worker.
 */
#pragma once

#include "control/sender/spec.h"

/** Gives a complete spec ports of its own, or checks those that it names, unless it is to share. */
int source_ports_choose(const struct table *specs, struct sender_spec *spec, struct cause *cause);

/** Returns the index of the worker that a spec names, or -1. */
int source_ports_worker(const struct dataplane *dataplane, const struct sender_spec *spec);

/** Returns a worker's service. */
struct sender_service *source_ports_service(const struct control *control, unsigned int worker);
