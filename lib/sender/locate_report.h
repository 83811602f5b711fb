/* SPDX-License-Identifier: BSD-3-Clause */
/* A trace's hops, changes and findings as JSON. */
#pragma once

#include <jansson.h>

#include "sender/locate_trace.h"

json_t *locate_report(const struct trace *trace);
