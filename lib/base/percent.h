/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Shares from 0 to 1 as percentages for people, without the sign. Only exactly none is "0" and only
 * exactly all is "100": one lost packet must not be rounded away, nor one that got through.
 */
#pragma once

struct percent_text {
	char text[32];
};

/** Gives a fixed number of decimals, for a column. With 3, the nearest to 100 is "99.999". */
struct percent_text percent_fixed(double share, int decimals);

/** Gives so many significant digits, or more close to 100: "7", "0.0001", "33.3", "99.98". */
struct percent_text percent_format(double share, int digits);
