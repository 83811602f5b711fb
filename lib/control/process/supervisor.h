/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells a service manager that the program is ready and alive, as sd_notify(3) describes. */
#pragma once

#include <sys/un.h>

#include "control/core/control.h"

struct supervisor {
	struct control *control;
	struct sockaddr_un address;
	socklen_t address_length; /* 0 if there is no service manager */
	int fd;
	struct event *ready;
	struct event *watchdog;
};

/** Readiness is reported once the start-up commands have run. Call supervisor_stop() even on
 * failure. */
int supervisor_start(struct supervisor *supervisor, struct control *control, struct cause *cause);

/** Reports that the program is stopping, and closes the socket. */
void supervisor_stop(struct supervisor *supervisor);
