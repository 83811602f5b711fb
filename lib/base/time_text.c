/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/time_text.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/util.h"

struct time_text
time_format(int64_t ns)
{
	struct time_text out;

	if (llabs(ns) < NS_PER_MS)
		snprintf(out.text, sizeof(out.text), "%.1f us", (double)ns / NS_PER_US);
	else if (llabs(ns) < NS_PER_S)
		snprintf(out.text, sizeof(out.text), "%.3f ms", (double)ns / NS_PER_MS);
	else
		snprintf(out.text, sizeof(out.text), "%.3f s", (double)ns / NS_PER_S);
	return out;
}

struct time_text
time_member(const json_t *object, const char *key)
{
	return json_get(object, key) == NULL ? (struct time_text){"-"}
					     : time_format(json_get_int(object, key));
}
