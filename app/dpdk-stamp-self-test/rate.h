/* SPDX-License-Identifier: BSD-3-Clause */
/* Measures the highest rate at which the link loses nothing. */
#pragma once

#include "link.h"

/** Fills the report's `rate` with what was measured, even if this then fails. */
int rate_measure(const struct link *link, const struct options *options, json_t *rate,
		 struct cause *cause);
