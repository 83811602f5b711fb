/* SPDX-License-Identifier: BSD-3-Clause */
/* The report as CSV: a row for each site. It is made from the JSON, so the two cannot disagree. */
#pragma once

#include <stdio.h>

#include "report.h"

void sheet_write(FILE *out, const struct report *report);
