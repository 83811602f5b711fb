/* SPDX-License-Identifier: BSD-3-Clause */
/* Short forms of the Jansson calls that build and read results. An absent member reads as 0. */
#pragma once

#include <jansson.h>

/** For json_pack()'s "I". */
#define INT(value) ((json_int_t)(value))

static inline void
put(json_t *object, const char *key, json_t *value)
{
	json_object_set_new(object, key, value);
}

static inline void
put_int(json_t *object, const char *key, json_int_t value)
{
	put(object, key, json_integer(value));
}

static inline void
put_text(json_t *object, const char *key, const char *text)
{
	put(object, key, json_string(text));
}

/** NULL also for a member that is JSON's null. */
static inline json_t *
get(const json_t *object, const char *key)
{
	json_t *value = json_object_get(object, key);

	return json_is_null(value) ? NULL : value;
}

static inline json_int_t
get_int(const json_t *object, const char *key)
{
	return json_integer_value(get(object, key));
}

static inline const char *
get_text(const json_t *object, const char *key)
{
	return json_string_value(get(object, key)) ?: "";
}
