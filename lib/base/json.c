/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/json.h"

#include <stdlib.h>
#include <string.h>

json_t *
json_text(const char *text)
{
	json_t *string = json_string(text);
	char *ascii = string == NULL ? strdup(text) : NULL;

	if (ascii == NULL)
		return string;
	for (char *c = ascii; *c != '\0'; c++)
		if (*c & 0x80)
			*c = '?';
	string = json_string(ascii);
	free(ascii);
	return string;
}

json_t *
json_put_counters(json_t *object, const struct counter *table, const uint64_t *values)
{
	COUNTERS_FOREACH(counter, table)
		json_put_int(object, counter->name, values[counter->id]);
	return object;
}
