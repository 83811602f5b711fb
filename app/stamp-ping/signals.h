/* SPDX-License-Identifier: BSD-3-Clause */
/* The signals that end a run, and those that ask for its figures. None may lose a result. */
#pragma once

#include <signal.h>

#include "base/cause.h"

/** The first signal that asked the run to stop, or 0. */
extern volatile sig_atomic_t signals_stop;

/** Turns SIGPIPE and SIGXFSZ into errors of a write, and holds back the requests for figures. */
int signals_init(struct cause *cause);

/** From here on, a signal to stop only sets signals_stop and interrupts ppoll(). */
void signals_catch_stops(void);

/** Says which signal ended the run, unless it is one that people send on purpose. */
void signals_explain_stop(void);

/** This becomes readable at Ctrl-\ and at SIGUSR1. */
int signals_request_fd(void);

/** Returns whether the figures were asked for since the last call. It never waits. */
bool signals_take_request(void);
