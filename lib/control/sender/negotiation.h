/* SPDX-License-Identifier: BSD-3-Clause */
/* A sender whose session is set up over a control connection, and set up again when it ends. */
#pragma once

#include "control/sender/started.h"

/** These describe fields of a struct sender_spec. */
extern const struct param negotiation_params[];

/** Checks a spec that has some of those options. With a configuration, it checks the user too. */
int negotiation_check(const struct sender_spec *spec, const struct config *config,
		      struct cause *cause);

/** Returns the table whose changes may matter to negotiation_check(). */
const struct table *negotiation_users(const struct config *config);

/** Tells whether a sender's user has another passphrase in the new configuration. */
bool negotiation_is_outdated(const struct sender_spec *spec, const struct config *old,
			     const struct config *new);

/**
 * Starts a run's negotiation anew, for its present target, or does nothing if that is not known.
 * A failure becomes the run's problem.
 */
void negotiation_start(struct started_sender *run);
void negotiation_end(struct started_sender *run);

/* Unanswered probes may mean that the session has gone without a word. These two dial again. */
void negotiation_note_outage(struct started_sender *run, int64_t from);
void negotiation_note_interval(struct started_sender *run, const struct history_interval *interval,
			       bool down);
