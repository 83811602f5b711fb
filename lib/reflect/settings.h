/* SPDX-License-Identifier: BSD-3-Clause */
/* The settings that `peer set` and `session add` share. Offsets are in struct settings. */
#pragma once

#include "reflect/policy.h"
#include "wire/param.h"

/* These ranges keep the arithmetic of the buckets from overflowing. */
#define LEAST_BIT_RATE 1000
#define GREATEST_BIT_RATE UINT64_C(1000000000000)
#define TRAIN_RATE_RANGE                                                                           \
	.kind = QUANTITY_BIT_RATE, .least = LEAST_BIT_RATE, .greatest = GREATEST_BIT_RATE
#define TRAIN_VOLUME_RANGE .kind = QUANTITY_BYTES, .least = 1, .greatest = UINT64_C(4000000000)

extern const struct param settings_options[];

/* The rows of that table which code must name. */
enum setting {
	SETTING_ACCESS = 0,
	SETTING_AUTH = 9,
	SETTING_HMAC_TLV,
	SETTING_TWAMP_MODES = 18,
	SETTING_TOTAL_RATE = 20,
};

/** Gives a setting's bit in a rule's `given`. */
#define SETTING_BIT(name) (UINT64_C(1) << SETTING_##name)
