/* SPDX-License-Identifier: BSD-3-Clause */
/* Puts the connections and sessions that TWAMP-Control refuses into `show drops`. */
#pragma once

#include "control/core/control.h"
#include "twamp/host.h"

/** `scope` is the link that the connection came by. Events that are no refusals are ignored. */
void twamp_note_refusal(struct control *control, struct scope scope,
			const struct twamp_report *report);
