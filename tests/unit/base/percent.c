/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/percent.h"

#include <criterion/criterion.h>
#include <stdlib.h>

#include "base/util.h"

Test(percent, gives_significant_digits_and_no_exponent)
{
	static const struct {
		double share;
		int digits;
		const char *text;
	} cases[] = {
		{0, 3, "0"},
		{1, 3, "100"},
		{0.07, 3, "7"},
		{0.1, 3, "10"},
		{1.0 / 3, 3, "33.3"},
		{1.0 / 3, 2, "33"},
		{0.999, 3, "99.9"},
		{0.9998, 3, "99.98"},
		{0.996, 2, "99.6"},
		{1e-7, 3, "0.00001"},
		{1 - 1e-7, 3, "99.99999"},
		{1.0 / 3000, 3, "0.0333"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct percent_text got = percent_format(cases[i].share, cases[i].digits);

		cr_expect_str_eq(got.text, cases[i].text);
	}
}

Test(percent, keeps_0_for_none_and_100_for_all)
{
	for (uint64_t whole = 2; whole < UINT64_C(1) << 52; whole += whole / 2) {
		const double shares[] = {1 / (double)whole, (double)(whole - 1) / (double)whole};

		for (int i = 0; i < 2; i++) {
			const struct percent_text texts[] = {
				percent_format(shares[i], 2), percent_format(shares[i], 3),
				percent_fixed(shares[i], 0), percent_fixed(shares[i], 3)};

			for (size_t j = 0; j < ARRAY_SIZE(texts); j++) {
				const double shown = strtod(texts[j].text, NULL);

				cr_assert(shown > 0 && shown < 100, "%s", texts[j].text);
			}
		}
	}
}
