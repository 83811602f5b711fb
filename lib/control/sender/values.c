/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/values.h"

#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "base/words.h"
#include "control/sender/names.h"

static int
parse_title(const struct param *param, const char *text, void *field, struct cause *cause)
{
	size_t length = 0;

	for (size_t step; (step = text_printable_length(text + length)) > 0;)
		length += step;
	if (text[length] != '\0')
		return cause_set(cause, EINVAL,
				 "a name is UTF-8, without line breaks or control characters");
	if (length == 0 || length >= param->size)
		return cause_set(cause, EINVAL, "a name has 1 to %zu bytes", param->size - 1);
	memcpy(field, text, length + 1);
	return 0;
}

static int
parse_path(const struct param *param, const char *text, void *field, struct cause *cause)
{
	if (text[0] == '\0' || (size_t)snprintf(field, param->size, "%s", text) >= param->size)
		return cause_set(cause, ENAMETOOLONG, "a path has 1 to %zu characters",
				 param->size - 1);
	return 0;
}

static void
print_quoted(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	words_print_quoted(out, field);
}

static int
parse_target(const struct param *param, const char *text, void *field, struct cause *cause)
{
	struct sender_target *target = field;
	char host[NAMES_MAX_LENGTH + 1];

	(void)param;
	if (param_split_port(text, host, sizeof(host), &target->port, cause) < 0)
		return -EINVAL;
	if (!names_is_valid(host))
		return ip_parse(host, &target->addr, cause);
	if ((size_t)snprintf(target->host, sizeof(target->host), "%s", host) >=
	    sizeof(target->host))
		return cause_set(cause, ENAMETOOLONG, "a host name has at most %zu characters",
				 sizeof(target->host) - 1);
	return 0;
}

static void
print_target(const struct param *param, const void *field, FILE *out)
{
	const struct sender_target *target = field;

	if (target->host[0] == '\0')
		param_endpoint.print(param, &(struct ip_endpoint){target->addr, target->port}, out);
	else if (target->port == 0)
		fputs(target->host, out);
	else
		fprintf(out, "%s:%u", target->host, target->port);
}

const struct param_type param_title = {parse_title, print_quoted};
const struct param_type param_path = {parse_path, print_quoted};
const struct param_type param_target = {parse_target, print_target};

struct target_text
target_format(const struct sender_target *target)
{
	struct target_text text;

	snprintf(text.text, sizeof(text.text), "%s",
		 target->host[0] != '\0' ? target->host : ip_format(&target->addr).text);
	return text;
}

void
copy_tail(char *to, size_t size, const char *text)
{
	const size_t length = strlen(text);
	const bool cut = length >= size;

	text += cut ? length - size + sizeof("...") : 0;
	/* Start at a whole character. */
	while (cut && (*text & 0xc0) == 0x80)
		text++;
	memset(to, 0, size);
	snprintf(to, size, "%s%s", cut ? "..." : "", text);
}
