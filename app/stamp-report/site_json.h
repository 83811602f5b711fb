/* SPDX-License-Identifier: BSD-3-Clause */
/* The report as JSON, which docs/report.md describes. */
#pragma once

#include <stdio.h>

#include "report.h"

/** Returns a site without its lists of outages and events. */
json_t *site_json(const struct site *site);

void site_json_write_all(FILE *out, const struct report *report);
