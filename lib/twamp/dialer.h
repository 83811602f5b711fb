/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A Control-Client on an event loop. It keeps one test session alive with one server, and after a
 * failure dials again by itself. Everything here must be called on the loop's thread.
 *
 * Callbacks run from the loop, never from inside a call to this module. `started` and `ended` may
 * redial or destroy any dialer.
 */
#pragma once

#include <event2/event.h>

#include "twamp/dialer_options.h"

#define DIALERS_MAX (1U << 17)

/** What the dialers of one loop share: their pace, and the thread that derives keys. */
struct dialers;
struct dialer;

/** Returns NULL if out of memory. */
struct dialers *dialers_create(struct event_base *loop);

/** Shortens the second in which waits and time limits are counted, for tests. */
void dialers_set_second(struct dialers *dialers, int64_t second_ns);

/** Frees the set, which may be NULL, and its remaining dialers. Not for use in a callback. */
void dialers_destroy(struct dialers *dialers);

/** Checks the login and the size, as dialer_create() does. Returns 0, or an error and a cause. */
int dialer_check(const struct dialer_options *options, struct cause *cause);

/** Makes a dialer, which dials when its turn comes. Returns NULL and a cause on failure. */
struct dialer *dialer_create(struct dialers *dialers, const struct dialer_options *options,
			     struct cause *cause);

/**
 * Drops a running session and dials again, without a call to `ended` for that session. It does
 * nothing while no session runs.
 */
void dialer_redial(struct dialer *dialer);

/** Sends Stop-Sessions if that needs no wait, wipes the keys and frees the dialer, or NULL. */
void dialer_destroy(struct dialer *dialer);
