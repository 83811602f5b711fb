/* SPDX-License-Identifier: BSD-3-Clause */
/* Short forms of the Jansson calls that build and read results. An absent member reads as 0. */
#pragma once

#include <jansson.h>

#include "base/counter.h"

/** Converts any integer for json_pack()'s "I". */
#define JSON_INT(value) ((json_int_t)(value))

/** Makes a JSON string from any bytes. If they are not UTF-8, all but ASCII become '?'. */
json_t *json_text(const char *text);

/** Sets a member, and takes the reference to its value. */
static inline void
json_put(json_t *object, const char *key, json_t *value)
{
	json_object_set_new(object, key, value);
}

static inline void
json_put_int(json_t *object, const char *key, json_int_t value)
{
	json_put(object, key, json_integer(value));
}

static inline void
json_put_text(json_t *object, const char *key, const char *text)
{
	json_put(object, key, json_text(text));
}

/** Sets a member for each counter of a table, and returns the object. */
json_t *json_put_counters(json_t *object, const struct counter *table, const uint64_t *values);

/** Returns a member, or NULL if it is absent or is JSON's null. */
static inline json_t *
json_get(const json_t *object, const char *key)
{
	json_t *value = json_object_get(object, key);

	return json_is_null(value) ? NULL : value;
}

static inline json_int_t
json_get_int(const json_t *object, const char *key)
{
	return json_integer_value(json_get(object, key));
}

static inline const char *
json_get_text(const json_t *object, const char *key)
{
	return json_string_value(json_get(object, key)) ?: "";
}
