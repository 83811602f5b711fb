/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Brings a port back when its driver reports that the device needs a reset. A virtual function does
 * so whenever its physical function is reset, and passes no traffic until then.
 */
#pragma once

#include "dataplane/dataplane.h"
#include "reflect/rules.h"

/** Listens to the driver until reset_unwatch(). Returns 0, or -ENOMEM with a cause. */
int reset_watch(struct port *port, struct cause *cause);
void reset_unwatch(struct port *port);

/**
 * Runs the drivers' watchdogs. If the port needs a reset, pauses its queues, restarts it with its
 * filters and returns 1; the caller then renews the map of its clock and calls reset_resume().
 * Returns 0 if all is well, or a negative errno with a cause if the port is lost.
 */
int reset_poll(struct dataplane *dataplane, struct port *port, const struct rules *rules,
	       struct cause *cause);

/** Gives the port back to the workers. Returns 0, or -ETIMEDOUT with a cause. */
int reset_resume(struct dataplane *dataplane, struct port *port, struct cause *cause);
