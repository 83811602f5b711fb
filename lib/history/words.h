/* SPDX-License-Identifier: BSD-3-Clause */
/* The words and the JSON for the records, which the shell, the file and the report share. */
#pragma once

#include <jansson.h>

#include "history/records.h"

struct history_time {
	char text[40];
};

/** These return "unknown" for a value out of range, which a file may hold. */
const char *history_event_name(enum history_event_kind kind);
const char *history_limit_name(enum history_limit limit);
const char *history_sla_name(enum history_sla sla);

/** Returns a time as in "2026-12-19T02:10:04+00:00", with milliseconds if there are any. */
struct history_time history_format_time(int64_t ns);

/** What is unknown is null. */
json_t *history_interval_json(const struct history_interval *interval);
