/* SPDX-License-Identifier: BSD-3-Clause */
/* The result of a capacity search as JSON. */
#pragma once

#include <jansson.h>

#include "sender/capacity_train.h"

/** What ended the search. */
enum capacity_limit {
	LIMIT_TIME, /* the search has not ended */
	LIMIT_PATH,
	LIMIT_REFLECTOR,
	LIMIT_REFLECTOR_SPEED,
	LIMIT_MAX_RATE,
	LIMIT_HOST,
	LIMIT_CONGESTION,
	LIMIT_UNSTEADY,
	LIMIT_UNSUPPORTED,
	LIMIT_NO_REPLY,
};

struct capacity_outcome {
	enum capacity_limit limit;
	uint16_t reply_length;
	uint16_t header_length;
	bool reflector_mtu; /* the reflector cut its replies */
	bool path_mtu;      /* larger replies went unanswered */
	const struct capacity_train *trains;
	size_t count;
};

json_t *capacity_report(const struct capacity_outcome *outcome);
