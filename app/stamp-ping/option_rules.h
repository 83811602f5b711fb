/* SPDX-License-Identifier: BSD-3-Clause */
/* Checks that the options on the command line go together. */
#pragma once

#include "option_table.h"

/** Returns 0, or -EINVAL and a cause that names the conflicting or missing option. */
int option_rules_check(const struct options *options, const struct option_table *tables,
		       struct cause *cause);
