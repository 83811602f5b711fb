/* SPDX-License-Identifier: BSD-3-Clause */
/* The HTML report: one file, with no script and nothing to fetch. */
#pragma once

#include <stdio.h>

#include "ping.h"

/** Writes the page of a run that has ended. `results` is its JSON object. */
void html_write(FILE *out, const struct ping *ping, const json_t *results,
		const struct histogram *rtt);
