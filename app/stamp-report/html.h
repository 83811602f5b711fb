/* SPDX-License-Identifier: BSD-3-Clause */
/* The report as one page, which loads nothing else and runs no script. */
#pragma once

#include <stdio.h>

#include "report.h"

void html_write(FILE *out, const struct report *report);
