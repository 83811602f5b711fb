/* SPDX-License-Identifier: BSD-3-Clause */
/* Spellings that invite a misreading. text.c has the ordinary ones. */
#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#include "base/param.h"

struct meaning {
	enum quantity_kind kind;
	const char *text;
	uint64_t value;
};

struct refusal {
	enum quantity_kind kind;
	const char *text;
	const char *advice;
};

static void
expect_meanings(const struct meaning *cases, size_t count)
{
	for (const struct meaning *each = cases; each < cases + count; each++) {
		struct cause cause = {""};
		uint64_t value = 0;

		cr_expect(quantity_parse(each->kind, each->text, 0, UINT64_MAX, &value, &cause) ==
					  0 &&
				  value == each->value,
			  "%s: %llu %s", each->text, (unsigned long long)value, cause.text);
	}
}

static void
expect_refusals(const struct refusal *cases, size_t count)
{
	for (const struct refusal *each = cases; each < cases + count; each++) {
		struct cause cause = {""};
		uint64_t value = 7;

		cr_expect(quantity_parse(each->kind, each->text, 0, UINT64_MAX, &value, &cause) <
					  0 &&
				  value == 7 && strstr(cause.text, each->advice) != NULL,
			  "%s: %s", each->text, cause.text);
	}
}

Test(spelling, plain_spellings_of_earlier_releases_keep_their_meaning)
{
	static const struct meaning cases[] = {
		{QUANTITY_BIT_RATE, "100mbps", 100000000},
		{QUANTITY_BIT_RATE, "100MBPS", 100000000},
		{QUANTITY_BIT_RATE, "100MBit/s", 100000000},
		{QUANTITY_BIT_RATE, "64Kbps", 64000},
		{QUANTITY_BIT_RATE, "2.048Mbit", 2048000},
		{QUANTITY_BIT_RATE, "0.100Gbit", 100000000},
		{QUANTITY_BIT_RATE, "1.0Gbit", 1000000000},
		{QUANTITY_BYTES, "50mb", 50000000},
		{QUANTITY_BYTES, "64kb", 64000},
		{QUANTITY_BYTES, "64KB", 64000},
		{QUANTITY_BYTES, "100b", 100},
		{QUANTITY_BYTES, "1MIB", 1048576},
		{QUANTITY_PACKET_RATE, "2mpps", 2000000},
		{QUANTITY_PACKET_RATE, "1.500kpps", 1500},
		{QUANTITY_PACKET_RATE, "1000.000pps", 1000},
		{QUANTITY_DURATION, "0.001s", 1000000},
		{QUANTITY_DURATION, "1.500ms", 1500000},
		{QUANTITY_DURATION, "1.000", 1000000000},
		{QUANTITY_DURATION, "10Ms", 10000000},
		{QUANTITY_DURATION, "5.", 5000000000},
		{QUANTITY_DURATION, "1.5ns", 1},
		{QUANTITY_PERCENT, "99.999%", 99999000},
		{QUANTITY_PERCENT, "100.000%", QUANTITY_WHOLE},
		{QUANTITY_COUNT, "1m", 1000000},
		{QUANTITY_COUNT, "0100", 100},
		{QUANTITY_COUNT, "5.0", 5},
	};

	expect_meanings(cases, ARRAY_SIZE(cases));
}

Test(spelling, a_capital_b_in_a_rate_is_bytes)
{
	static const struct meaning cases[] = {
		{QUANTITY_BIT_RATE, "100MBps", 800000000},
		{QUANTITY_BIT_RATE, "100 MB/s", 800000000},
		{QUANTITY_BIT_RATE, "1KBps", 8000},
		{QUANTITY_BIT_RATE, "500Bps", 4000},
		{QUANTITY_BIT_RATE, "1KiB/s", 8192},
		{QUANTITY_BIT_RATE, "100Mb/s", 100000000},
	};

	expect_meanings(cases, ARRAY_SIZE(cases));
}

Test(spelling, decimal_commas_and_typeset_spaces_are_read)
{
	static const struct meaning cases[] = {
		{QUANTITY_DURATION, "1,5ms", 1500000},
		{QUANTITY_DURATION, "0,001", 1000000},
		{QUANTITY_PERCENT, "99,9\u00a0%", 99900000},
		{QUANTITY_PERCENT, "99,999%", 99999000},
		{QUANTITY_BIT_RATE, "2,5\u202fGbit/s", 2500000000},
		{QUANTITY_DURATION, "10\u2009\u03bcs", 10000},
		{QUANTITY_DURATION, "10\xa0\xb5s", 10000},
		{QUANTITY_DURATION, " 10 msec\r", 10000000},
	};

	expect_meanings(cases, ARRAY_SIZE(cases));
}

Test(spelling, what_may_be_thousands_is_refused_with_the_spelling_to_use)
{
	static const struct refusal cases[] = {
		{QUANTITY_PACKET_RATE, "1.000pps", "write 1000pps or 1pps"},
		{QUANTITY_PACKET_RATE, "1.500pps", "write 1500pps"},
		{QUANTITY_PACKET_RATE, "10.000kpps", "write 10000kpps or 10kpps"},
		{QUANTITY_BIT_RATE, "16.000 kbit/s", "write 16000kbit/s or 16kbit/s"},
		{QUANTITY_BYTES, "1.000", "write 1000 or 1"},
		{QUANTITY_BYTES, "1,472", "write 1472"},
		{QUANTITY_DURATION, "1,500ms", "write 1500ms or 1.5ms"},
		{QUANTITY_DURATION, "1.500ns", "write 1500ns"},
		{QUANTITY_COUNT, "100.000", "write 100000 or 100"},
		{QUANTITY_COUNT, "1.000.000", "write 1000000"},
		{QUANTITY_COUNT, "1'000", "write 1000"},
		{QUANTITY_COUNT, "1\u2019000", "write 1000"},
		{QUANTITY_COUNT, "1_000", "write 1000"},
		{QUANTITY_DURATION, "1\u00a0000ms", "write 1000ms"},
		{QUANTITY_DURATION, "1,000.5ms", "without thousands separators"},
		{QUANTITY_DURATION, "1 5ms", "write one number"},
		{QUANTITY_COUNT, "10,0", "write one number"},
	};

	expect_refusals(cases, ARRAY_SIZE(cases));
}

Test(spelling, a_doubtful_unit_is_refused_with_those_to_use)
{
	static const struct refusal cases[] = {
		{QUANTITY_BYTES, "50Mb", "write 50MB for bytes, or 6250kB for bits"},
		{QUANTITY_BYTES, "1,5 Gb", "write 1.5GB for bytes, or 187500kB for bits"},
		{QUANTITY_BYTES, "64Kib", "write 64KiB for bytes, or 8192B for bits"},
		{QUANTITY_BIT_RATE, "100mb/s", "write 100MB/s for bytes, or 100Mbit for bits"},
		{QUANTITY_BIT_RATE, "100M", "kbit, Mbit or Gbit"},
		{QUANTITY_BIT_RATE, "100MB", "kbit, Mbit or Gbit"},
		{QUANTITY_BYTES, "64k", "kB, MB, GB, KiB"},
		{QUANTITY_DURATION, "5m", "ms, s, min"},
		{QUANTITY_DURATION, "1h30min", "one plain decimal number"},
		{QUANTITY_COUNT, "1E+03", "one plain decimal number"},
		{QUANTITY_COUNT, "+5", "leave out the sign"},
		{QUANTITY_DURATION, "999999999999999999999999d", "is not a time"},
		{QUANTITY_BIT_RATE, "3000000000GB/s", "is not a bit rate"},
	};

	expect_refusals(cases, ARRAY_SIZE(cases));
}

/* Otherwise "size 50 Mb" would be 50 bytes and an unknown setting. */
Test(spelling, a_doubtful_unit_still_joins_its_number)
{
	cr_assert(quantity_is_unit("Mb") && quantity_is_unit("MB/s") && quantity_is_unit("mb/s"));
}

Test(spelling, an_availability_is_not_taken_for_a_hundredth_of_itself)
{
	static const struct param availability = {.size = sizeof(uint64_t),
						  .kind = QUANTITY_PERCENT,
						  .greatest = QUANTITY_WHOLE,
						  .near_whole = true};
	struct cause cause;
	uint64_t value;

	cr_assert_eq(param_quantity.parse(&availability, "0.999", &value, &cause), -EILSEQ);
	cr_assert_not_null(strstr(cause.text, "write 99.9% or 0.999%"), "%s", cause.text);
	cr_assert(param_quantity.parse(&availability, "0.999%", &value, &cause) == 0 &&
		  value == 999000);
	cr_assert(param_quantity.parse(&availability, "99.9", &value, &cause) == 0 &&
		  value == 99900000);
}
