/* SPDX-License-Identifier: BSD-3-Clause */
/* The options of `set` that concern the workers, and `show workers`. */
#pragma once

#include "control/core/control.h"

struct worker_settings {
	uint32_t sessions;
	uint32_t backlog;
	uint32_t extra_mbufs;
	uint8_t fast_path; /* its position among the option's choices */
	int64_t idle_sleep_ns;
};

const struct worker_settings *worker_settings_of(const struct config *config);
