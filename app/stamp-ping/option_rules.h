/* SPDX-License-Identifier: BSD-3-Clause */
/* Which options go together, and why the others do not. */
#pragma once

#include "option_table.h"

int option_rules_check(const struct options *options, const struct option_table *tables,
		       struct cause *cause);
