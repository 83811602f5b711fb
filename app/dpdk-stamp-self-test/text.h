/* SPDX-License-Identifier: BSD-3-Clause */
/* The report for people. It is made from the JSON object, so the two cannot disagree. */
#pragma once

#include "base/json.h"

void text_write(FILE *out, const json_t *report);
