/* SPDX-License-Identifier: BSD-3-Clause */
/* Telling a service manager that we are ready and alive, as sd_notify(3) describes. */
#pragma once

#include <sys/un.h>

#include "control/core/control.h"

struct supervisor {
	struct control *control;
	struct sockaddr_un address;
	socklen_t address_length; /* 0 where nobody supervises */
	int fd;
	struct event *ready;
	struct event *watchdog;
};

/** Readiness is reported once the event loop runs. Call supervisor_stop() whatever it returns. */
int supervisor_start(struct supervisor *supervisor, struct control *control, struct cause *cause);

void supervisor_stop(struct supervisor *supervisor);
