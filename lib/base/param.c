/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/param.h"

#include <endian.h>
#include <errno.h>
#include <string.h>
#include <strings.h>

#include "base/words.h"

static void
store_integer(void *field, size_t size, uint64_t value)
{
	const uint8_t *bytes = (const uint8_t *)&value;

	memcpy(field, BYTE_ORDER == LITTLE_ENDIAN ? bytes : bytes + sizeof(value) - size, size);
}

static uint64_t
load_integer(const void *field, size_t size)
{
	uint64_t value = 0;
	uint8_t *bytes = (uint8_t *)&value;

	memcpy(BYTE_ORDER == LITTLE_ENDIAN ? bytes : bytes + sizeof(value) - size, field, size);
	return value;
}

static int
parse_quantity(const struct param *param, const char *text, void *field, struct cause *cause)
{
	uint64_t value;
	int rc = quantity_parse(param->kind, text, param->least, param->greatest, &value, cause);

	if (rc == 0 && param->near_whole && value > 0 && value <= QUANTITY_WHOLE / 100 &&
	    strchr(text, '%') == NULL)
		return cause_set(cause, EILSEQ,
				 "'%s' could be a fraction or a percentage; write %s or %s", text,
				 quantity_format(QUANTITY_PERCENT, value * 100).text,
				 quantity_format(QUANTITY_PERCENT, value).text);
	if (rc == 0)
		store_integer(field, param->size, value);
	return rc;
}

static void
print_quantity(const struct param *param, const void *field, FILE *out)
{
	fputs(quantity_format(param->kind, load_integer(field, param->size)).text, out);
}

int
param_find_choice(const char *choices, const char *word)
{
	for (int position = 0; *choices != '\0'; position++) {
		size_t length = strcspn(choices, "|");

		if (strlen(word) == length && strncasecmp(choices, word, length) == 0)
			return position;
		choices += length + (choices[length] == '|');
	}
	return -1;
}

static int
parse_choice(const struct param *param, const char *text, void *field, struct cause *cause)
{
	int position = param_find_choice(param->choices, text);

	if (position < 0)
		return cause_set(cause, EINVAL, "'%s' is not one of %s", words_safe_to_echo(text),
				 param->choices);
	store_integer(field, param->size, param->least + position);
	return 0;
}

static void
print_choice(const struct param *param, const void *field, FILE *out)
{
	const char *choice = param->choices;

	for (uint64_t skip = load_integer(field, param->size) - param->least; skip > 0; skip--)
		choice = strchr(choice, '|') + 1;
	fprintf(out, "%.*s", (int)strcspn(choice, "|"), choice);
}

static int
parse_text(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	(void)cause;
	*(const char **)field = text;
	return 0;
}

static int
parse_name(const struct param *param, const char *text, void *field, struct cause *cause)
{
	size_t length =
		strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-");

	if (length == 0 || length >= param->size || text[length] != '\0' ||
	    strcasecmp(text, "none") == 0)
		return cause_set(
			cause, EINVAL,
			"a name has 1 to %zu letters, digits, '.', '_' or '-', and is not 'none'",
			param->size - 1);
	memcpy(field, text, length + 1);
	return 0;
}

static void
print_name(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	fputs(field, out);
}

const struct param_type param_quantity = {parse_quantity, print_quantity};
const struct param_type param_choice = {parse_choice, print_choice};
const struct param_type param_flag = {NULL, NULL};
const struct param_type param_text = {parse_text, NULL};
const struct param_type param_name = {parse_name, print_name};

int
param_read(const struct param *param, const char *text, void *values, struct cause *cause)
{
	void *field = memset((char *)values + param->offset, 0, param->size);

	if (param->type->parse != NULL)
		return param->type->parse(param, text, field, cause);
	store_integer(field, param->size, param->least ?: 1);
	return 0;
}

const struct param *
params_find(const struct param *params, const char *name)
{
	PARAMS_FOREACH(param, params)
		if (strcasecmp(param->name, name) == 0 ||
		    (param->alias != NULL && strcasecmp(param->alias, name) == 0))
			return param;
	return NULL;
}

int
params_check_needs(const struct param *params, uint64_t given, const char *dashes,
		   struct cause *cause)
{
	PARAMS_FOREACH(param, params)
		if (given & params_bit(params, param) && param->needs != NULL &&
		    !(given & params_bit(params, params_find(params, param->needs))))
			return cause_set(cause, EINVAL, "%s%s needs %s%s", dashes, param->name,
					 dashes, param->needs);
	return 0;
}

void
params_preset(const struct param *params, void *values)
{
	struct cause ignored;

	PARAMS_FOREACH(param, params)
		if (param->preset != NULL)
			param_read(param, param->preset, values, &ignored);
}

int
param_parse_list(const char *text, int (*each)(const char *item, void *field, struct cause *cause),
		 void *field, struct cause *cause)
{
	for (;; text++) {
		size_t length = strcspn(text, ",");
		char item[PARAM_LONGEST_ITEM];

		if (length >= sizeof(item))
			return cause_set(cause, EINVAL, "an item of the list is too long");
		snprintf(item, sizeof(item), "%.*s", (int)length, text);

		int rc = each(item, field, cause);

		text += length;
		if (rc < 0 || *text == '\0')
			return rc;
	}
}

void
param_print(const struct param *param, const char *name, const void *values, FILE *out)
{
	fprintf(out, " %s", name);
	if (param->type->print != NULL) {
		fputc(' ', out);
		param->type->print(param, (const char *)values + param->offset, out);
	}
}

void
params_print(const struct param *params, uint64_t given, const void *values, FILE *out)
{
	PARAMS_FOREACH(param, params)
		if (given & params_bit(params, param))
			param_print(param, param->name, values, out);
}

void
params_merge(const struct param *params, uint64_t given, const void *from, void *to)
{
	PARAMS_FOREACH(param, params)
		if (given & params_bit(params, param))
			memcpy((char *)to + param->offset, (const char *)from + param->offset,
			       param->size);
}

bool
params_equal(const struct param *params, const void *a, const void *b)
{
	PARAMS_FOREACH(param, params)
		if (memcmp((const char *)a + param->offset, (const char *)b + param->offset,
			   param->size) != 0)
			return false;
	return true;
}

uint64_t
params_nonzero(const struct param *params, const void *values)
{
	uint64_t nonzero = 0;

	PARAMS_FOREACH(param, params)
		for (size_t at = 0; at < param->size; at++)
			if (((const char *)values)[param->offset + at] != 0)
				nonzero |= params_bit(params, param);
	return nonzero;
}
