/* SPDX-License-Identifier: BSD-3-Clause */
/* `sla`: named sets of limits, which each interval of a sender is held against. */
#pragma once

#include "control/core/control.h"
#include "control/sender/values.h"
#include "monitor/judge.h"

struct sla {
	char name[SLA_NAME_SIZE];
	struct sla_limits limits;
	uint8_t marks;
};

/** Returns the table of struct sla. */
const struct table *sla_table(const struct config *config);

/** Prints its name and limits, as `sla set` takes them. */
void sla_print(const struct sla *sla, FILE *out);
