/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/option_values.h"

#include <errno.h>
#include <fnmatch.h>
#include <string.h>

#include "base/words.h"

#define MAX_LABEL 0xfffff

/* The position of each word, counted from 1, is its code in RFC 8972, sections 4.6 and 5.6. */
static const struct param networks = {.size = 1, .least = 1, .choices = "3gpp|non-3gpp"};
static const struct param states = {.size = 1, .least = 1, .choices = "available|unavailable"};

struct halves {
	char first[PARAM_LONGEST_ITEM];
	const char *second;
};

static struct halves
split(const char *text, char separator, const char *second_if_missing)
{
	const char *end = strchrnul(text, separator);
	struct halves halves = {.second = *end != '\0' ? end + 1 : second_if_missing};

	snprintf(halves.first, sizeof(halves.first), "%.*s", (int)(end - text), text);
	return halves;
}

static int
parse_access_report(const struct param *param, const char *text, void *field, struct cause *cause)
{
	static const struct param any_code = {.size = 1, .greatest = UINT8_MAX};
	const struct halves halves = split(text, ':', "available");
	struct probe_access_report *report = field;

	(void)param;
	if (param_choice.parse(&networks, halves.first, &report->id, cause) == 0 &&
	    (param_choice.parse(&states, halves.second, &report->code, cause) == 0 ||
	     param_quantity.parse(&any_code, halves.second, &report->code, cause) == 0))
		return 0;
	return cause_set(cause, EINVAL,
			 "use 3gpp or non-3gpp, then :available, :unavailable or a code to 255");
}

static void
print_access_report(const struct param *param, const void *field, FILE *out)
{
	const struct probe_access_report *report = field;

	(void)param;
	param_choice.print(&networks, &report->id, out);
	fputc(':', out);
	if (report->code == 1 || report->code == 2)
		param_choice.print(&states, &report->code, out);
	else
		fprintf(out, "%u", report->code);
}

static int
list_is_full(struct cause *cause)
{
	return cause_set(cause, E2BIG, "the list takes at most %d", SENDER_MAX_SEGMENTS);
}

static int
add_label(const char *item, void *field, struct cause *cause)
{
	static const struct param label = {.size = sizeof(uint32_t), .greatest = MAX_LABEL};
	struct probe_labels *labels = field;

	if (labels->count == SENDER_MAX_SEGMENTS)
		return list_is_full(cause);
	return param_quantity.parse(&label, item, &labels->each[labels->count++], cause);
}

static int
parse_labels(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	if (fnmatch("*,0[0-9][0-9]", text, 0) == 0 || fnmatch("*,0[0-9][0-9],*", text, 0) == 0)
		return cause_set(
			cause, EINVAL,
			"a comma separates labels, not thousands; write 16001 for one label, or 16,1 for two");
	return param_parse_list(text, add_label, field, cause);
}

static void
print_labels(const struct param *param, const void *field, FILE *out)
{
	const struct probe_labels *labels = field;

	(void)param;
	for (size_t i = 0; i < labels->count; i++)
		fprintf(out, "%s%u", i > 0 ? "," : "", labels->each[i]);
}

static int
add_segment(const char *item, void *field, struct cause *cause)
{
	struct probe_segments *segments = field;

	if (segments->count == SENDER_MAX_SEGMENTS)
		return list_is_full(cause);
	if (ip_parse(item, &segments->each[segments->count], cause) < 0)
		return -EINVAL;
	if (ip_is_v4(&segments->each[segments->count++]))
		return cause_set(cause, EINVAL, "'%s' is not an IPv6 address",
				 words_safe_to_echo(item));
	return 0;
}

static int
parse_segments(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	return param_parse_list(text, add_segment, field, cause);
}

static void
print_segments(const struct param *param, const void *field, FILE *out)
{
	const struct probe_segments *segments = field;

	(void)param;
	for (size_t i = 0; i < segments->count; i++)
		fprintf(out, "%s%s", i > 0 ? "," : "", ip_format(&segments->each[i]).text);
}

static int
parse_micro_session(const struct param *param, const char *text, void *field, struct cause *cause)
{
	static const struct param ours = {.size = 2, .least = 1, .greatest = UINT16_MAX};
	static const struct param theirs = {.size = 2, .greatest = UINT16_MAX};
	const struct halves halves = split(text, ':', "0");
	struct probe_micro_session *ids = field;

	(void)param;
	return param_quantity.parse(&ours, halves.first, &ids->sender, cause)
		       ?: param_quantity.parse(&theirs, halves.second, &ids->reflector, cause);
}

static void
print_micro_session(const struct param *param, const void *field, FILE *out)
{
	const struct probe_micro_session *ids = field;

	(void)param;
	fprintf(out, "%u", ids->sender);
	if (ids->reflector != 0)
		fprintf(out, ":%u", ids->reflector);
}

static int
parse_mac_group(const struct param *param, const char *text, void *field, struct cause *cause)
{
	const struct halves halves = split(text, '/', "ff:ff:ff:ff:ff:ff");
	struct probe_mac_group *group = field;

	(void)param;
	return mac_parse(halves.first, group->mac, cause)
		       ?: mac_parse(halves.second, group->mask, cause);
}

static void
print_mac_group(const struct param *param, const void *field, FILE *out)
{
	const struct probe_mac_group *group = field;

	(void)param;
	fprintf(out, "%s/%s", mac_format(group->mac).text, mac_format(group->mask).text);
}

const struct param_type param_access_report = {parse_access_report, print_access_report};
const struct param_type param_labels = {parse_labels, print_labels};
const struct param_type param_segments = {parse_segments, print_segments};
const struct param_type param_micro_session = {parse_micro_session, print_micro_session};
const struct param_type param_mac_group = {parse_mac_group, print_mac_group};
