/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/units.h"

#include <stdbool.h>
#include <string.h>
#include <strings.h>

#define KILO UINT64_C(1000)
#define MEGA (KILO * KILO)
#define GIGA (KILO * MEGA)
#define KIBI UINT64_C(1024)
#define MEBI (KIBI * KIBI)
#define GIBI (KIBI * MEBI)

/* clang-format off */
#define PRINTED(name, scale) {name, scale, .spelling = UNIT_PRINTED}
#define ALSO(name, scale) {name, scale, .spelling = UNIT_ANY_CASE}
#define EXACTLY(name, scale) {name, scale, .spelling = UNIT_EXACT}
#define AMBIGUOUS(name, scale, bits, bytes) {name, scale, UNIT_AMBIGUOUS, bits, bytes}

/*
 * The first row that matches is taken, so those that depend on letter case come first. The units
 * that are printed are in ascending order. Nothing is counted in thousandths or timed in
 * megaseconds, so m and M need not be told apart.
 */
static const struct unit count_units[] = {PRINTED("", 1), ALSO("k", KILO), ALSO("M", MEGA), {0}};

static const struct unit duration_units[] = {
	PRINTED("ns", 1), PRINTED("us", KILO), PRINTED("ms", MEGA), PRINTED("s", GIGA),
	ALSO("nsec", 1), ALSO("usec", KILO), ALSO("msec", MEGA), ALSO("sec", GIGA),
	ALSO("", GIGA), ALSO("min", 60 * GIGA), ALSO("h", 3600 * GIGA), ALSO("d", 86400 * GIGA),
	/* The micro sign, the Greek letter, and the micro sign in Windows-1252. */
	ALSO("\u00b5s", KILO), ALSO("\u03bcs", KILO), ALSO("\xb5s", KILO),
	{0},
};

/* A small b after a capital is the symbol of bits, but is often a slip for bytes. */
static const struct unit byte_units[] = {
	AMBIGUOUS("Kb", KILO, NULL, "kB"), AMBIGUOUS("Kib", KIBI, NULL, "KiB"),
	AMBIGUOUS("Mb", MEGA, NULL, "MB"), AMBIGUOUS("Mib", MEBI, NULL, "MiB"),
	AMBIGUOUS("Gb", GIGA, NULL, "GB"), AMBIGUOUS("Gib", GIBI, NULL, "GiB"),
	PRINTED("B", 1), PRINTED("kB", KILO), PRINTED("MB", MEGA), PRINTED("GB", GIGA),
	ALSO("", 1), ALSO("bytes", 1), ALSO("KiB", KIBI), ALSO("MiB", MEBI), ALSO("GiB", GIBI),
	{0},
};

static const struct unit bit_rate_units[] = {
	EXACTLY("Bps", 8), EXACTLY("kBps", 8 * KILO), EXACTLY("KBps", 8 * KILO),
	EXACTLY("MBps", 8 * MEGA), EXACTLY("GBps", 8 * GIGA),
	EXACTLY("B/s", 8), EXACTLY("kB/s", 8 * KILO), EXACTLY("KB/s", 8 * KILO),
	EXACTLY("MB/s", 8 * MEGA), EXACTLY("GB/s", 8 * GIGA),
	EXACTLY("KiB/s", 8 * KIBI), EXACTLY("MiB/s", 8 * MEBI), EXACTLY("GiB/s", 8 * GIBI),
	EXACTLY("b/s", 1), EXACTLY("kb/s", KILO), EXACTLY("Kb/s", KILO),
	EXACTLY("Mb/s", MEGA), EXACTLY("Gb/s", GIGA),
	AMBIGUOUS("mb/s", MEGA, "Mbit", "MB/s"), AMBIGUOUS("gb/s", GIGA, "Gbit", "GB/s"),
	AMBIGUOUS("mBps", MEGA, "Mbit", "MB/s"), AMBIGUOUS("gBps", GIGA, "Gbit", "GB/s"),
	PRINTED("bit", 1), PRINTED("kbit", KILO), PRINTED("Mbit", MEGA), PRINTED("Gbit", GIGA),
	ALSO("bit/s", 1), ALSO("kbit/s", KILO), ALSO("Mbit/s", MEGA), ALSO("Gbit/s", GIGA),
	ALSO("bps", 1), ALSO("kbps", KILO), ALSO("Mbps", MEGA), ALSO("Gbps", GIGA),
	{0},
};

static const struct unit packet_rate_units[] = {
	PRINTED("pps", 1), PRINTED("kpps", KILO), PRINTED("Mpps", MEGA), {0},
};

static const struct unit percent_units[] = {
	ALSO("%", QUANTITY_WHOLE / 100), ALSO("", QUANTITY_WHOLE / 100), {0},
};

const struct unit_kind unit_kinds[] = {
	[QUANTITY_COUNT] = {"a whole number", "it takes no unit", count_units},
	[QUANTITY_DURATION] = {"a time", "the units are ns, us, ms, s, min, h and d", duration_units},
	[QUANTITY_BYTES] = {"a size", "the units are B, kB, MB, GB, KiB, MiB and GiB", byte_units},
	[QUANTITY_BIT_RATE] = {"a bit rate", "it needs a unit: bit, kbit, Mbit or Gbit",
		bit_rate_units},
	[QUANTITY_PACKET_RATE] = {"a packet rate", "it needs a unit: pps, kpps or Mpps",
		packet_rate_units},
	[QUANTITY_PERCENT] = {"a percentage", "write it as in 0.1%", percent_units},
};
/* clang-format on */

const struct unit *
unit_find(enum quantity_kind kind, const char *name)
{
	for (const struct unit *unit = unit_kinds[kind].units; unit->name != NULL; unit++) {
		const bool exact = unit->spelling == UNIT_EXACT || unit->spelling == UNIT_AMBIGUOUS;

		if ((exact ? strcmp(unit->name, name) : strcasecmp(unit->name, name)) == 0)
			return unit;
	}
	return NULL;
}
