/* SPDX-License-Identifier: BSD-3-Clause */
/* The options of `set` that are policy for all senders. */
#include "control/core/control.h"
#include "reflect/settings.h"

#define FIELD(member) PARAM_FIELD(struct rules, member)

static const struct param set_options[] = {
	{"session-timeout", &param_quantity, FIELD(session_timeout_ns),
	 "how long an idle session is kept", .kind = QUANTITY_DURATION, .least = NS_PER_MS,
	 .greatest = 604800 * NS_PER_S},
	{"asymmetric-rate", &param_quantity, FIELD(train_limit.bits_per_s),
	 "the rate of all reply trains together", TRAIN_RATE_RANGE},
	{"asymmetric-volume", &param_quantity, FIELD(train_limit.bytes),
	 "how far they may run ahead of that rate", TRAIN_VOLUME_RANGE},
	{0},
};

static void
settle(struct control *control)
{
	struct dataplane *dataplane = &control->dataplane;
	const uint64_t rate = control->config->rules.train_limit.bits_per_s;

	/* A bucket's level is stored as a time, which is wrong at another rate, so refill it. */
	if (dataplane->train_bucket_rate != rate)
		atomic_store(&dataplane->train_bucket.paid_at, 0);
	dataplane->train_bucket_rate = rate;
}

const struct feature feature_globals = {.set_options = set_options, .settle = settle};
