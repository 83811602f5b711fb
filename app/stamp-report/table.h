/* SPDX-License-Identifier: BSD-3-Clause */
/* The report for a terminal of 80 columns. */
#pragma once

#include <stdio.h>

#include "report.h"

void table_write(FILE *out, const struct report *report);
