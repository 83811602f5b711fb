/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/quantity.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define KILO UINT64_C(1000)
#define MEGA (KILO * KILO)
#define GIGA (KILO * MEGA)

/* With a scale below 2^42, this many digits keep the product within 128 bits. */
#define MAX_DIGITS 24

struct unit {
	const char *name;
	uint64_t scale;
	bool printed;
};

/* In each list, the units that are printed must be in ascending order. */
static const struct unit count_units[] = {
	{"", 1, true}, {"k", KILO, false}, {"M", MEGA, false}, {0}};

static const struct unit duration_units[] = {
	{"ns", 1, true},           {"us", KILO, true},         {"\u00b5s", KILO, false},
	{"\u03bcs", KILO, false},  {"ms", MEGA, true},         {"s", GIGA, true},
	{"", GIGA, false},         {"sec", GIGA, false},       {"min", 60 * GIGA, false},
	{"h", 3600 * GIGA, false}, {"d", 86400 * GIGA, false}, {0},
};

static const struct unit byte_units[] = {
	{"", 1, false},          {"B", 1, true},          {"kB", KILO, true},
	{"MB", MEGA, true},      {"GB", GIGA, true},      {"KiB", 1 << 10, false},
	{"MiB", 1 << 20, false}, {"GiB", 1 << 30, false}, {0},
};

static const struct unit bit_rate_units[] = {
	{"bit", 1, true},
	{"kbit", KILO, true},
	{"Mbit", MEGA, true},
	{"Gbit", GIGA, true},
	{"bit/s", 1, false},
	{"kbit/s", KILO, false},
	{"Mbit/s", MEGA, false},
	{"Gbit/s", GIGA, false},
	{"bps", 1, false},
	{"kbps", KILO, false},
	{"Mbps", MEGA, false},
	{"Gbps", GIGA, false},
	{0},
};

static const struct unit packet_rate_units[] = {
	{"pps", 1, true},
	{"kpps", KILO, true},
	{"Mpps", MEGA, true},
	{0},
};

static const struct unit percent_units[] = {
	{"%", QUANTITY_WHOLE / 100, false}, {"", QUANTITY_WHOLE / 100, false}, {0}};

static const struct {
	const char *what;
	const struct unit *units;
} kinds[] = {
	[QUANTITY_COUNT] = {"a whole number", count_units},
	[QUANTITY_DURATION] = {"a time", duration_units},
	[QUANTITY_BYTES] = {"a size", byte_units},
	[QUANTITY_BIT_RATE] = {"a bit rate", bit_rate_units},
	[QUANTITY_PACKET_RATE] = {"a packet rate", packet_rate_units},
	[QUANTITY_PERCENT] = {"a percentage", percent_units},
};

static const struct unit *
find_unit(enum quantity_kind kind, const char *name)
{
	for (const struct unit *unit = kinds[kind].units; unit->name != NULL; unit++)
		if (strcasecmp(unit->name, name) == 0)
			return unit;
	return NULL;
}

static int
read_hex(const char *digits, unsigned __int128 *value)
{
	size_t length = strspn(digits, "0123456789abcdefABCDEF");

	if (length == 0 || length > 16 || digits[length] != '\0')
		return -EINVAL;
	*value = strtoull(digits, NULL, 16);
	return 0;
}

/* This avoids floating point, because 0.1 s must be exactly 100,000,000 ns. */
static int
read_decimal(enum quantity_kind kind, const char *text, unsigned __int128 *value)
{
	unsigned __int128 mantissa = 0, divisor = 1;
	unsigned int digits = 0;
	bool past_point = false;

	for (; isdigit((unsigned char)*text) || (*text == '.' && !past_point); text++) {
		if (*text == '.') {
			past_point = true;
			continue;
		}
		if (++digits > MAX_DIGITS)
			return -ERANGE;
		mantissa = mantissa * 10 + (*text - '0');
		divisor *= past_point ? 10 : 1;
	}

	const struct unit *unit = find_unit(kind, text + strspn(text, " "));

	if (digits == 0 || unit == NULL)
		return -EINVAL;
	mantissa *= unit->scale;
	/* Round a time down to whole nanoseconds, but refuse a fraction of any other unit. */
	if (mantissa % divisor != 0 && kind != QUANTITY_DURATION)
		return -EINVAL;
	*value = mantissa / divisor;
	return 0;
}

int
quantity_parse(enum quantity_kind kind, const char *text, uint64_t least, uint64_t greatest,
	       uint64_t *value, struct cause *cause)
{
	unsigned __int128 number = 0;
	int rc = kind == QUANTITY_COUNT && strncasecmp(text, "0x", 2) == 0
			 ? read_hex(text + 2, &number)
			 : read_decimal(kind, text, &number);

	if (rc == 0 && (number < least || number > greatest))
		rc = -ERANGE;
	if (rc < 0)
		return cause_set(cause, -rc, "'%.64s' is not %s from %s to %s", text,
				 kinds[kind].what, quantity_format(kind, least).text,
				 quantity_format(kind, greatest).text);
	*value = number;
	return 0;
}

bool
quantity_is_unit(const char *word)
{
	for (size_t kind = 0; kind < ARRAY_SIZE(kinds) && *word != '\0'; kind++)
		if (kind != QUANTITY_COUNT && find_unit(kind, word) != NULL)
			return true;
	return false;
}

static struct quantity_text
format_percent(uint64_t value)
{
	const uint64_t one = QUANTITY_WHOLE / 100;
	struct quantity_text out;
	int length = snprintf(out.text, sizeof(out.text), "%" PRIu64 ".%06" PRIu64, value / one,
			      value % one);

	while (out.text[length - 1] == '0')
		length--;
	length -= out.text[length - 1] == '.';
	memcpy(out.text + length, "%", sizeof("%"));
	return out;
}

struct quantity_text
quantity_format(enum quantity_kind kind, uint64_t value)
{
	struct quantity_text out = {""};

	if (kind == QUANTITY_PERCENT)
		return format_percent(value);
	for (const struct unit *unit = kinds[kind].units; unit->name != NULL; unit++)
		if (unit->printed && value % unit->scale == 0 && (value != 0 || unit->scale == 1))
			snprintf(out.text, sizeof(out.text), "%" PRIu64 "%s", value / unit->scale,
				 unit->name);
	return out;
}
