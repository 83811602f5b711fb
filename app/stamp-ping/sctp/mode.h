/* SPDX-License-Identifier: BSD-3-Clause */
/* --sctp: from the command line to the probe in sctp/. */
#pragma once

#include "options.h"

/** Returns an exit status, or a negative errno and a cause. */
int sctp_mode_run(const struct options *options, struct cause *cause);
