/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <stdio.h>
#include <unistd.h>

#include "base/quantity.h"
#include "base/textfile.h"
#include "support/random.h"

Test(quantity, reads_units_as_people_type_them)
{
	static const struct {
		enum quantity_kind kind;
		const char *text;
		uint64_t value;
	} cases[] = {
		{QUANTITY_DURATION, "10ms", 10000000},
		{QUANTITY_DURATION, "1.5 us", 1500},
		{QUANTITY_DURATION, "0.1", 100000000},
		{QUANTITY_DURATION, ".5\u00b5s", 500},
		{QUANTITY_DURATION, "2MIN", 120000000000},
		{QUANTITY_DURATION, "30d", 2592000000000000},
		{QUANTITY_DURATION, "1.5 D", 129600000000000},
		{QUANTITY_PERCENT, "100%", QUANTITY_WHOLE},
		{QUANTITY_PERCENT, "0.1 %", QUANTITY_WHOLE / 1000},
		{QUANTITY_PERCENT, "99.99", QUANTITY_WHOLE - QUANTITY_WHOLE / 10000},
		{QUANTITY_PERCENT, "0.000001%", 1},
		{QUANTITY_BYTES, "2MB", 2000000},
		{QUANTITY_BYTES, "64kib", 65536},
		{QUANTITY_BIT_RATE, "100Mbit", 100000000},
		{QUANTITY_BIT_RATE, "2.5 Gbps", 2500000000},
		{QUANTITY_PACKET_RATE, "500PPS", 500},
		{QUANTITY_COUNT, "1M", 1000000},
		{QUANTITY_COUNT, "0x1234", 0x1234},
		{QUANTITY_COUNT, "010", 10},
		{QUANTITY_COUNT, "18446744073709551615", UINT64_MAX},
	};
	struct cause cause;
	uint64_t value;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		cr_assert(quantity_parse(cases[i].kind, cases[i].text, 0, UINT64_MAX, &value,
					 &cause) == 0 &&
				  value == cases[i].value,
			  "%s", cases[i].text);
}

Test(quantity, refuses_the_rest_and_names_the_range)
{
	static const char *const cases[] = {"",
					    ".",
					    "-1",
					    "1.5",
					    "1,5",
					    "1e3",
					    "0x",
					    "5ms",
					    "0",
					    "1001",
					    "1..0",
					    "18446744073709551617",
					    "9999999999999999999999999999999999999999"};
	struct cause cause;
	uint64_t value;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert_lt(quantity_parse(QUANTITY_COUNT, cases[i], 1, 1000, &value, &cause), 0,
			     "%s", cases[i]);
		cr_assert_not_null(strstr(cause.text, "from 1 to 1000"));
	}
}

Test(quantity, a_percentage_keeps_to_its_range_and_prints_no_spare_zeros)
{
	static const char *const cases[] = {"100.000001%", "-1%", "%", "1%%", "1d"};
	struct cause cause;
	uint64_t value;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert_lt(quantity_parse(QUANTITY_PERCENT, cases[i], 0, QUANTITY_WHOLE, &value,
					    &cause),
			     0, "%s", cases[i]);
		cr_assert_not_null(strstr(cause.text, "from 0% to 100%"), "%s", cause.text);
	}
	cr_assert_eq(strcmp(quantity_format(QUANTITY_PERCENT, 99950000).text, "99.95%"), 0);
}

Test(quantity, what_is_printed_reads_back_the_same)
{
	uint64_t seed = 1, read;
	struct cause cause;

	for (int i = 0; i < 20000; i++) {
		enum quantity_kind kind = i % (QUANTITY_PERCENT + 1);
		uint64_t value = random_below(&seed, 5000);

		for (int zeros = random_below(&seed, 15); zeros > 0; zeros--)
			value *= 10;
		if (quantity_parse(kind, quantity_format(kind, value).text, 0, UINT64_MAX, &read,
				   &cause) < 0 ||
		    read != value)
			cr_assert_fail("%s", quantity_format(kind, value).text);
	}
}

static char *
read_back(const char *bytes, size_t length, size_t limit, struct cause *cause)
{
	char path[] = "/tmp/stamp-text-XXXXXX";
	int fd = mkstemp(path);

	cr_assert_eq(write(fd, bytes, length), (ssize_t)length);
	close(fd);

	char *text = textfile_read(path, limit, cause);

	unlink(path);
	return text;
}

#define BYTES(literal) literal, sizeof(literal) - 1

Test(textfile, every_way_of_saving_reads_the_same)
{
	static const struct {
		const char *bytes;
		size_t length;
	} cases[] = {
		{BYTES("x\n\xc3\xa9")},
		{BYTES("\xef\xbb\xbfx\r\n\xc3\xa9")},
		{BYTES("x\r\xef\xbb\xbf\xc3\xa9")},
		{BYTES("\xff\xfex\0\r\0\n\0\xe9\0")},
		{BYTES("\xfe\xff\0x\0\n\0\xe9")},
		{BYTES("x\0\n\0\xe9\0")},
		{BYTES("\xff\xfe\0\0x\0\0\0\n\0\0\0\xe9\0\0\0")},
	};
	struct cause cause;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char *text = read_back(cases[i].bytes, cases[i].length, cases[i].length, &cause);

		cr_assert_str_eq(text, "x\n\xc3\xa9", "case %zu", i);
		textfile_free(text);
	}
}

Test(textfile, refuses_what_is_too_long_or_no_text)
{
	struct cause cause;

	cr_assert(read_back(BYTES("12345"), 4, &cause) == NULL &&
		  strstr(cause.text, "limit of 4B") != NULL);
	cr_assert(textfile_read("/dev/zero", 100, &cause) == NULL &&
		  strstr(cause.text, "limit") != NULL);
	cr_assert(read_back(BYTES("ab\0cd"), 9, &cause) == NULL &&
		  strstr(cause.text, "not a text file") != NULL);
	cr_assert(read_back(BYTES("\xff\xfex"), 9, &cause) == NULL &&
		  strstr(cause.text, "not a text file") != NULL);
	cr_assert(textfile_read("/", 9, &cause) == NULL);
}

Test(cause, control_characters_cannot_reach_a_terminal)
{
	struct cause cause;

	cause_write(&cause, "%s", "a\x1b[2J\nb");
	cause_prepend(&cause, "file:%d: ", 3);
	cr_assert_str_eq(cause.text, "file:3: a?[2J?b");
}
