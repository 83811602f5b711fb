/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The /stamp endpoints. DPDK calls them on threads of its own, so each asks the control lcore for
 * a `show` command over the control socket, and translates the JSON.
 */
#include "control/observe/telemetry.h"

#include <ctype.h>
#include <rte_telemetry.h>

#include "control/core/control.h"
#include "shell/client.h"

/* This is global because a telemetry callback takes no argument in DPDK 22.11. */
static struct sockaddr_un server_address;

/* Reduces a page, which has one list and perhaps the next cursor, to the IDs of its rows. */
static json_t *
page_of_ids(json_t *page)
{
	void *list = json_object_iter(page);
	json_t *ids = json_array(), *row;
	size_t i;

	json_array_foreach(json_object_iter_value(list), i, row)
		json_array_append(ids, json_object_get(row, "id"));
	return json_pack("{so sO*}", json_object_iter_key(list), ids, "next",
			 json_object_get(page, "next"));
}

static void add_field(struct rte_tel_data *dictionary, const char *name, json_t *value);

static void
fill_dictionary(struct rte_tel_data *dictionary, json_t *object)
{
	const char *name;
	json_t *value;

	rte_tel_data_start_dict(dictionary);
	json_object_foreach(object, name, value) {
		char key[RTE_TEL_MAX_STRING_LEN];

		snprintf(key, sizeof(key), "%s", name);
		for (char *c = key; *c != '\0'; c++)
			*c = isalnum((unsigned char)*c) ? *c : '_';
		add_field(dictionary, key, value);
	}
}

/* Telemetry has no arrays of dictionaries, so use a dictionary that is keyed by position. */
static void
fill_by_position(struct rte_tel_data *dictionary, json_t *list)
{
	json_t *item;
	size_t i;

	rte_tel_data_start_dict(dictionary);
	json_array_foreach(list, i, item) {
		char key[24];

		snprintf(key, sizeof(key), "%zu", i);
		add_field(dictionary, key, item);
	}
}

static void
fill_array(struct rte_tel_data *array, json_t *list)
{
	bool strings = json_is_string(json_array_get(list, 0));
	json_t *item;
	size_t i;

	rte_tel_data_start_array(array, strings ? RTE_TEL_STRING_VAL : RTE_TEL_UINT_VAL);
	json_array_foreach(list, i, item) {
		if (strings)
			rte_tel_data_add_array_string(array, json_string_value(item));
		else
			rte_tel_data_add_array_uint(array, json_integer_value(item));
	}
}

static void
add_number(struct rte_tel_data *dictionary, const char *name, json_int_t number)
{
	char text[32];

	if (number >= 0) {
		rte_tel_data_add_dict_uint(dictionary, name, number);
	} else if (number >= INT32_MIN) {
		rte_tel_data_add_dict_int(dictionary, name, number);
	} else {
		/* Telemetry's signed values have only 32 bits. */
		snprintf(text, sizeof(text), "%" JSON_INTEGER_FORMAT, number);
		rte_tel_data_add_dict_string(dictionary, name, text);
	}
}

static void
add_field(struct rte_tel_data *dictionary, const char *name, json_t *value)
{
	if (json_is_string(value)) {
		rte_tel_data_add_dict_string(dictionary, name, json_string_value(value));
	} else if (json_is_boolean(value)) {
		add_number(dictionary, name, json_is_true(value));
	} else if (json_is_integer(value)) {
		add_number(dictionary, name, json_integer_value(value));
	} else if (json_is_real(value)) {
		char text[32];

		/* Telemetry has no fractions. */
		snprintf(text, sizeof(text), "%g", json_real_value(value));
		rte_tel_data_add_dict_string(dictionary, name, text);
	} else if (!json_is_null(value)) {
		struct rte_tel_data *inner = rte_tel_data_alloc();

		if (inner == NULL)
			return;
		if (json_is_object(value))
			fill_dictionary(inner, value);
		else if (json_is_object(json_array_get(value, 0)))
			fill_by_position(inner, value);
		else
			fill_array(inner, value);
		if (rte_tel_data_add_dict_container(dictionary, name, inner, 0) < 0)
			rte_tel_data_free(inner);
	}
}

static int
build_command(const struct endpoint *endpoint, const char *parameter, char *command, size_t size)
{
	if (parameter == NULL || parameter[0] == '\0' || endpoint->prefix == NULL)
		return endpoint->command != NULL &&
				       snprintf(command, size, "%s", endpoint->command) > 0
			       ? 0
			       : -EINVAL;

	FILE *out = fmemopen(command, size, "w");

	if (out == NULL)
		return -ENOMEM;
	/* The quotes keep the parameter one word of the command. */
	fprintf(out, "%s ", endpoint->prefix);
	words_print_quoted(out, parameter);
	return fclose(out) == 0 && strnlen(command, size) < size - 1 ? 0 : -EINVAL;
}

static const struct endpoint *
find_endpoint(const char *path)
{
	FEATURES_FOREACH(feature)
		for (const struct endpoint *each = feature->telemetry;
		     each != NULL && each->path != NULL; each++)
			if (strcmp(each->path, path) == 0)
				return each;
	return NULL;
}

static int
on_request(const char *path, const char *parameter, struct rte_tel_data *reply)
{
	const struct endpoint *endpoint = find_endpoint(path);
	char command[256];
	struct cause ignored;

	if (endpoint == NULL || build_command(endpoint, parameter, command, sizeof(command)) < 0)
		return -EINVAL;

	json_t *answer = shell_ask(&server_address, "command", command, &ignored);
	json_t *data = json_object_get(answer, "data");

	if (data != NULL) {
		json_t *shown = endpoint->ids_only ? page_of_ids(data) : json_incref(data);

		fill_dictionary(reply, shown);
		json_decref(shown);
	}
	json_decref(answer);
	return data != NULL ? 0 : -EINVAL;
}

static int
start(struct control *control, struct cause *cause)
{
	if (shell_socket_address(control->file_prefix, &server_address, cause) < 0)
		return -ENAMETOOLONG;
	/* Jansson seeds itself on first use, which must not happen on two threads at once. */
	json_object_seed(0);
	FEATURES_FOREACH(feature)
		for (const struct endpoint *each = feature->telemetry;
		     each != NULL && each->path != NULL; each++)
			if (rte_telemetry_register_cmd(each->path, on_request, each->help) < 0)
				return cause_set(cause, EINVAL, "cannot register %s", each->path);
	return 0;
}

const struct feature feature_telemetry = {.start = start};
