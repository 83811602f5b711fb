/* SPDX-License-Identifier: BSD-3-Clause */
/* Measures which timestamps the ports give, and how far out they are. */
#pragma once

#include "link.h"

/** Fills the `timestamps` and corrections of the report's ports, and adds to its `directions`. */
int timing_measure(const struct link *link, const struct options *options, json_t *report,
		   struct cause *cause);
