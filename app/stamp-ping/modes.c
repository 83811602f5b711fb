/* SPDX-License-Identifier: BSD-3-Clause */
#include "modes.h"

#include "base/json.h"
#include "base/screen.h"
#include "sender/options.h"
#include "text.h"

#define DSCP_EF 46

/* The survey's map has two labels of 8 columns, and then a space before each 8 cells. */
#define MAP_COLUMNS (16 + DSCP_COUNT / 8 * 9)

/* A diagnosis decides which probes are sent, and how many replies each draws. */
#define STEERING                                                                                   \
	(PROBE_BIT(REPLY_COUNT) | PROBE_BIT(REPLY_INTERVAL) | PROBE_BIT(NO_REPLY) |                \
	 PROBE_BIT(ACCESS_REPORT) | PROBE_BIT(PATHS))

static bool
survey_cell_is_intermittent(const json_t *cell)
{
	for (int field = 0; field < MARK_FIELDS; field++)
		if (json_get_int(json_get(json_get(cell, mark_field_name(field)), "intermittent"),
				 "affected") > 0)
			return true;
	return false;
}

int
survey_cell_symbol(const json_t *cell)
{
	static const char symbols[VERDICTS] = {'?', '.', 'b', 'r', 'X', '-'};
	char symbol = symbols[cell_worst(cell)];

	if (survey_cell_is_intermittent(cell))
		return '~';
	if (!verdict_is_rewrite(cell_verdict(cell, MARK_DSCP)))
		return symbol;
	return verdict_is_rewrite(cell_verdict(cell, MARK_ECN)) ? '#' : symbol - 'a' + 'A';
}

static void
print_map(const json_t *survey, int first, int end)
{
	printf("%-17s", "DSCP");
	for (int dscp = first; dscp < end; dscp += 8)
		printf(dscp + 8 < end ? "%-9d" : "%d\n", dscp);
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		const json_t *cells = json_get(survey, direction_name(direction));

		for (int ecn = 0; ecn < ECN_COUNT; ecn++) {
			printf("%-8s%-8s", ecn == 0 ? direction_name(direction) : "",
			       mark_label(MARK_ECN, ecn).text);
			for (int dscp = first; dscp < end; dscp++)
				printf("%s%c", dscp % 8 == 0 ? " " : "",
				       survey_cell_symbol(
					       json_array_get(cells, tos_make(dscp, ecn))));
			putchar('\n');
		}
	}
}

static void
print_survey(const json_t *survey)
{
	if (screen_fits(MAP_COLUMNS)) {
		print_map(survey, 0, DSCP_COUNT);
		puts("\n. preserved   B R DSCP bleached, remarked   b r ECN bleached, remarked   # both\n"
		     "X dropped     - refused by the reflector    ~ rewritten at times         ? unknown");
	} else {
		print_map(survey, 0, DSCP_COUNT / 2);
		putchar('\n');
		print_map(survey, DSCP_COUNT / 2, DSCP_COUNT);
		puts("\n. preserved   B R DSCP bleached, remarked   b r ECN bleached, remarked\n"
		     "# both        X dropped                     - refused by the reflector\n"
		     "? unknown     ~ rewritten at times");
	}
	if (json_get(survey, "packets_per_value") != NULL)
		printf("Each value that got through did so in %lld or more packets.\n",
		       json_get_int(survey, "packets_per_value"));
}

/* Prints the values that a hop saw besides its usual one. */
static void
print_other_values(const json_t *hop, enum mark_field field)
{
	const char *name = mark_field_name(field);
	json_t *seen;
	size_t i;

	json_array_foreach(json_get(json_get(hop, "seen"), name), i, seen)
		if (json_get_int(seen, "value") != json_get_int(hop, name))
			printf(", %lld as %s", json_get_int(seen, "packets"),
			       mark_label(field, json_get_int(seen, "value")).text);
}

static void
print_locate(const json_t *locate)
{
	json_t *hop;
	size_t i;

	json_array_foreach(json_get(locate, "hops"), i, hop) {
		const char *name = json_is_true(json_get(hop, "reflector"))
					   ? "reflector"
					   : json_get_text(hop, "address");

		printf("%3lld  ", json_get_int(hop, "hop"));
		if (json_get(hop, "dscp") == NULL) {
			puts(*name == '\0' ? "*" : name);
			continue;
		}
		printf("%-28s %-12s %-8s %4lld packets", name,
		       mark_label(MARK_DSCP, json_get_int(hop, "dscp")).text,
		       mark_label(MARK_ECN, json_get_int(hop, "ecn")).text,
		       json_get_int(hop, "packets"));
		print_other_values(hop, MARK_DSCP);
		print_other_values(hop, MARK_ECN);
		putchar('\n');
	}
}

static void
print_compare(const json_t *compare)
{
	const char *name;
	json_t *class;

	printf("%-8s %9s %6s %7s %7s %12s %12s %12s\n", "class", "received", "lost", "CE fwd",
	       "CE rev", "min", "p50", "p99");
	json_object_foreach(json_get(compare, "classes"), name, class) {
		const json_t *ce = json_get(class, "ce_marks"), *rtt = json_get(class, "rtt_ns");

		printf("%-8s %9lld %6lld %7lld %7lld %12s %12s %12s\n", name,
		       json_get_int(class, "received"), json_get_int(class, "lost"),
		       json_get_int(ce, "forward"), json_get_int(ce, "reverse"),
		       time_member(rtt, "min").text, time_member(rtt, "p50").text,
		       time_member(rtt, "p99").text);
	}
}

static void
print_capacity(const json_t *capacity)
{
	json_t *train;
	size_t i;

	printf("%14s %10s %13s %12s\n", "offered Mbit/s", "delivered", "replies", "queueing");
	json_array_foreach(json_get(capacity, "trains"), i, train) {
		char delivered[32] = "-";

		if (json_get(train, "delivered_bps") != NULL)
			snprintf(delivered, sizeof(delivered), "%.2f",
				 (double)json_get_int(train, "delivered_bps") / 1e6);
		printf("%14.2f %10s %7lld/%-5lld %12s%s%s\n",
		       (double)json_get_int(train, "offered_bps") / 1e6, delivered,
		       json_get_int(train, "received"), json_get_int(train, "asked"),
		       time_member(train, "delay_range_ns").text,
		       json_is_true(json_get(train, "refused"))     ? "  refused"
		       : json_is_true(json_get(train, "saturated")) ? "  saturated"
								    : "",
		       json_get_int(train, "ce_marks") > 0 ? "  CE" : "");
	}
}

const struct mode plain_mode = {.prints_summary = true};

static const struct mode modes[] = {
	{
		.option = "survey",
		.diagnosis = &survey_diagnosis,
		.refuses = PROBE_BIT(COUNT) | STEERING | PROBE_BIT(NO_COS),
		.interval = NS_PER_MS,
		.print = print_survey,
	},
	{
		.option = "locate",
		.diagnosis = &locate_diagnosis,
		.refuses = PROBE_BIT(COUNT) | STEERING | PROBE_BIT(TTL),
		.interval = 10 * NS_PER_MS,
		.tos = DSCP_EF << 2 | ECN_ECT1,
		.reads_icmp = true,
		.print = print_locate,
	},
	{
		.option = "compare-ecn",
		.diagnosis = &compare_ecn_diagnosis,
		.refuses = PROBE_BIT(ECN) | PROBE_BIT(REPLY_ECN) | STEERING,
		.count = 300,
		.interval = 10 * NS_PER_MS,
		.prints_summary = true,
		.print = print_compare,
	},
	{
		.option = "capacity",
		.diagnosis = &capacity_diagnosis,
		.refuses = PROBE_BIT(COUNT) | PROBE_BIT(INTERVAL) | STEERING,
		.interval = NS_PER_MS,
		.duration = 20 * NS_PER_S,
		.tlvs = TLV_BIT(TLV_REFLECTED_CONTROL),
		.print = print_capacity,
	},
};

const struct mode *
mode_find(const char *option)
{
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++)
		if (strcmp(modes[i].option, option) == 0)
			return &modes[i];
	return NULL;
}

void
mode_print_results(const struct mode *mode, const json_t *results)
{
	const json_t *diagnosis =
		mode->diagnosis == NULL ? NULL : json_get(results, mode->diagnosis->name);
	json_t *finding;
	size_t i;

	if (mode->prints_summary) {
		printf("\n--- %s stamp-ping statistics ---\n", json_get_text(results, "host"));
		sender_summary_write(stdout, results, "--");
	}
	if (diagnosis == NULL)
		return;
	putchar('\n');
	mode->print(diagnosis);
	putchar('\n');
	json_array_foreach(json_get(diagnosis, "findings"), i, finding)
		screen_print(json_string_value(finding), 0, 2, stdout);
	if (!mode->prints_summary)
		sender_summary_notes(stdout, results);
	if (!mode->prints_summary && json_get_int(results, "dropped_by_this_host") > 0)
		puts("note: this host dropped replies that it could not read in time");
}
