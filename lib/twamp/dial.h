/* SPDX-License-Identifier: BSD-3-Clause */
/* One control connection of a dialer, from connect() to the end of its session. */
#pragma once

#include <event2/event.h>

#include "twamp/dialer_options.h"

struct dial;

/** What the connections of one loop share. Each callback is the last thing that a dial does. */
struct dial_shared {
	struct event_base *loop;
	int64_t second_ns;
	struct twamp_deriver *deriver; /* made when it is first needed; the owner destroys it */
	unsigned int derivations;      /* that are waiting */
	void (*started)(void *owner, const struct twamp_terms *terms);
	/** The owner must close the dial. */
	void (*failed)(void *owner, int rc, enum dialer_end end, const struct cause *cause);
};

/**
 * Starts to connect, or calls `failed`. It sets *dial before any callback. `form` is the owner's
 * note, 0 at first, of the way to ask this server for a session. It and the options must outlive
 * the dial.
 */
void dial_open(struct dial **dial, struct dial_shared *shared, const struct dialer_options *options,
	       unsigned int *form, void *owner);

/** Stops a running session if that needs no wait, and frees the dial, which may be NULL. */
void dial_close(struct dial *dial);

/** Starts a timer. */
static inline void
dial_set_timer(struct event *timer, int64_t ns)
{
	evtimer_add(timer, (&(struct timeval){ns / NS_PER_S, ns % NS_PER_S / NS_PER_US}));
}
