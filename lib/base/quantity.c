/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/quantity.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/units.h"
#include "base/words.h"

/* With a scale below 2^47, this many digits keep the product within 128 bits. */
#define MAX_DIGITS 24

/* A number as it was written, taken apart. */
struct numeral {
	char digits[MAX_DIGITS + 1];
	unsigned int count;     /* of the digits */
	unsigned int marks;     /* points, commas and other separators among them */
	unsigned int last_mark; /* how many digits come before the last of those */
	char mark;              /* the last one: '.', ',', or ' ' for any other */
	bool grouped;           /* every mark is where a thousands separator would be */
	char unit[16];
};

struct reading {
	enum quantity_kind kind;
	const char *shown; /* the text, for a message */
	uint64_t least;
	uint64_t greatest;
	struct cause *cause;
};

/* Documents and spreadsheets put a no-break or thin space between a number and its unit. */
static const char *
skip_spaces(const char *text)
{
	static const char *const wide[] = {"\u00a0", "\u2007", "\u2009", "\u202f", "\xa0"};

	for (const char *before = NULL; text != before;) {
		before = text;
		text += isspace((unsigned char)*text) != 0;
		for (size_t i = 0; i < ARRAY_SIZE(wide); i++)
			if (strncmp(text, wide[i], strlen(wide[i])) == 0)
				text += strlen(wide[i]);
	}
	return text;
}

/* Returns what follows the mark at the start of the text, or the text itself if it has none. */
static const char *
skip_mark(const char *text)
{
	if (*text == '.')
		return text + 1;

	const char *next = *text != '\0' && strchr(",'_", *text) != NULL ? text + 1
			   : strncmp(text, "\u2019", 3) == 0             ? text + 3
									 : skip_spaces(text);

	return isdigit((unsigned char)*next) ? next : text;
}

static bool
ends_a_group(const struct numeral *numeral)
{
	if (numeral->marks > 0)
		return numeral->count - numeral->last_mark == 3;
	return numeral->count >= 1 && numeral->count <= 3 && numeral->digits[0] != '0';
}

/* Returns false if the text is not digits and then one word at most. */
static bool
take_apart(const char *text, struct numeral *numeral)
{
	*numeral = (struct numeral){.grouped = true};
	for (text = skip_spaces(text); isdigit((unsigned char)*text) || skip_mark(text) != text;) {
		if (!isdigit((unsigned char)*text)) {
			numeral->grouped &= ends_a_group(numeral);
			numeral->marks++;
			numeral->last_mark = numeral->count;
			numeral->mark = (char)(*text == '.' || *text == ',' ? *text : ' ');
			text = skip_mark(text);
		} else if (numeral->count < MAX_DIGITS) {
			numeral->digits[numeral->count++] = *text++;
		} else {
			return false;
		}
	}
	numeral->grouped &= numeral->marks > 0 && ends_a_group(numeral);
	text = skip_spaces(text);
	for (size_t i = 0;
	     i < sizeof(numeral->unit) - 1 && *text != '\0' && skip_spaces(text) == text; i++)
		numeral->unit[i] = *text++;
	return numeral->count > 0 && *skip_spaces(text) == '\0';
}

/* Returns the digits as one whole number, whatever marks they had. */
static unsigned __int128
mantissa_of(const struct numeral *numeral)
{
	unsigned __int128 mantissa = 0;

	for (const char *digit = numeral->digits; *digit != '\0'; digit++)
		mantissa = mantissa * 10 + (*digit - '0');
	return mantissa;
}

static int
refuse(const struct reading *reading, int errnum, const char *advice)
{
	return cause_set(reading->cause, errnum, "'%s' is not %s from %s to %s%s%s", reading->shown,
			 unit_kinds[reading->kind].what,
			 quantity_format(reading->kind, reading->least).text,
			 quantity_format(reading->kind, reading->greatest).text,
			 advice != NULL ? "; " : "", advice ?: "");
}

/*
 * In much of the world 1.000 is a thousand. That is the likely meaning before a unit that has no
 * fractions, and a possible one for a rate or a size whose three decimals are all zero. 2.048Mbit
 * is an ordinary decimal, and so is any time with a point, as programs print three decimals.
 */
static bool
may_be_thousands(const struct reading *reading, const struct numeral *numeral, uint64_t scale)
{
	if (!numeral->grouped)
		return false;
	if (numeral->marks > 1 || numeral->mark == ' ' || scale == 1)
		return true;
	if (reading->kind == QUANTITY_PERCENT)
		return false;
	return numeral->mark == ',' ||
	       (reading->kind != QUANTITY_DURATION && mantissa_of(numeral) % 1000 == 0);
}

static int
refuse_grouping(const struct reading *reading, const struct numeral *numeral, uint64_t scale)
{
	const char *decimals = numeral->digits + numeral->last_mark;
	int needed = 3;

	while (needed > 0 && decimals[needed - 1] == '0')
		needed--;
	if (numeral->marks > 1 || numeral->mark == ' ' || (scale == 1 && needed > 0))
		return cause_set(reading->cause, EILSEQ,
				 "'%s' has a thousands separator; write %s%s", reading->shown,
				 numeral->digits, numeral->unit);
	return cause_set(
		reading->cause, EILSEQ,
		"the %s in '%s' could separate thousands or decimals; write %s%s or %.*s%s%.*s%s",
		numeral->mark == '.' ? "point" : "comma", reading->shown, numeral->digits,
		numeral->unit, (int)numeral->last_mark, numeral->digits, needed > 0 ? "." : "",
		needed, decimals, numeral->unit);
}

/* Refuses the marks unless there is none, or one that can only be a decimal point or comma. */
static int
check_marks(const struct reading *reading, const struct numeral *numeral, uint64_t scale)
{
	const bool point = numeral->marks == 1 && numeral->mark == '.';
	const bool comma = numeral->marks == 1 && numeral->mark == ',';

	if (may_be_thousands(reading, numeral, scale))
		return refuse_grouping(reading, numeral, scale);
	/* Before a unit that has no fractions, as in "dscp 10,0", a comma makes a list. */
	if (numeral->marks == 0 || point || (comma && scale > 1 && numeral->last_mark > 0))
		return 0;
	return refuse(reading, EINVAL, "write one number, without thousands separators");
}

static int
refuse_ambiguous_unit(const struct reading *reading, const struct numeral *numeral,
		      const struct unit *unit, unsigned __int128 value)
{
	const int whole = numeral->marks > 0 ? numeral->last_mark : numeral->count;
	char number[MAX_DIGITS + 2];
	struct quantity_text bits = quantity_format(reading->kind, MIN(value / 8, UINT64_MAX));

	snprintf(number, sizeof(number), "%.*s%s%s", whole, numeral->digits,
		 numeral->marks > 0 ? "." : "", numeral->digits + whole);
	if (unit->as_bits != NULL)
		snprintf(bits.text, sizeof(bits.text), "%s%s", number, unit->as_bits);
	return cause_set(reading->cause, EILSEQ,
			 "'%s' could be bytes or bits; write %s%s for bytes, or %s for bits",
			 reading->shown, number, unit->as_bytes, bits.text);
}

static int
read_hex(const struct reading *reading, const char *digits, unsigned __int128 *value)
{
	size_t length = strspn(digits, "0123456789abcdefABCDEF");

	if (length == 0 || length > 16 || *skip_spaces(digits + length) != '\0')
		return refuse(reading, EINVAL, NULL);
	*value = strtoull(digits, NULL, 16);
	return 0;
}

/* This avoids floating point, because 0.1 s must be exactly 100,000,000 ns. */
static int
read_decimal(const struct reading *reading, const char *text, unsigned __int128 *value)
{
	struct numeral numeral;
	unsigned __int128 divisor = 1;

	if (!take_apart(text, &numeral))
		return refuse(reading, EINVAL, *text == '+' ? "leave out the sign" : NULL);

	const struct unit *unit = unit_find(reading->kind, numeral.unit);

	if (unit == NULL)
		return refuse(reading, EINVAL,
			      strpbrk(numeral.unit, "0123456789") != NULL
				      ? "write one plain decimal number"
				      : unit_kinds[reading->kind].advice);

	const int rc = check_marks(reading, &numeral, unit->scale);
	const unsigned __int128 product = mantissa_of(&numeral) * unit->scale;

	if (rc < 0)
		return rc;
	for (unsigned int i = numeral.last_mark; numeral.marks > 0 && i < numeral.count; i++)
		divisor *= 10;
	*value = product / divisor;
	if (unit->spelling == UNIT_AMBIGUOUS)
		return refuse_ambiguous_unit(reading, &numeral, unit, *value);
	/* Round a time down to whole nanoseconds, but refuse a fraction of any other unit. */
	if (product % divisor != 0 && reading->kind != QUANTITY_DURATION)
		return refuse(reading, EINVAL,
			      reading->kind == QUANTITY_COUNT ? NULL : "it has too many decimals");
	return 0;
}

int
quantity_parse(enum quantity_kind kind, const char *text, uint64_t least, uint64_t greatest,
	       uint64_t *value, struct cause *cause)
{
	const struct reading reading = {kind, words_safe_to_echo(text), least, greatest, cause};
	unsigned __int128 number = 0;
	const int rc = kind == QUANTITY_COUNT && strncasecmp(text, "0x", 2) == 0
			       ? read_hex(&reading, text + 2, &number)
			       : read_decimal(&reading, text, &number);

	if (rc < 0)
		return rc;
	if (number < least || number > greatest)
		return refuse(&reading, ERANGE, NULL);
	*value = number;
	return 0;
}

bool
quantity_is_unit(const char *word)
{
	for (size_t kind = 0; kind < ARRAY_SIZE(unit_kinds) && *word != '\0'; kind++)
		if (kind != QUANTITY_COUNT && unit_find(kind, word) != NULL)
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
	for (const struct unit *unit = unit_kinds[kind].units; unit->name != NULL; unit++)
		if (unit->spelling == UNIT_PRINTED && value % unit->scale == 0 &&
		    (value != 0 || unit->scale == 1))
			snprintf(out.text, sizeof(out.text), "%" PRIu64 "%s", value / unit->scale,
				 unit->name);
	return out;
}
