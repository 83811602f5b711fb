/* SPDX-License-Identifier: BSD-3-Clause */
/* No figure of the sender contradicts what a seeded path really did. STAMP_PATHS sets how many. */
#include <criterion/criterion.h>
#include <math.h>

#include "network.h"

#define QUICK_PATHS 400

#define HOLD(condition)                                                                            \
	do {                                                                                       \
		if (!(condition))                                                                  \
			cr_expect_fail("seed %lu: %s", scenario->seed, #condition);                \
	} while (0)

/** What became of the measuring probes. */
struct fates {
	uint64_t sent;
	uint64_t received;
	uint64_t lost[DIRECTIONS];
	uint64_t refused; /* by the reflector's rate limit */
	uint64_t look_refused;
	uint64_t placeable;

	/* How many losses leave just the same packets as a loss in the other direction would. */
	uint64_t look_like[DIRECTIONS];
};

struct tally {
	uint64_t paths;
	uint64_t lost;
	uint64_t placeable;
	uint64_t placed;
	uint64_t placeable_while_endless;
	uint64_t placed_while_endless;
	uint64_t misled_paths;
	uint64_t misled_probes;
};

/*
 * A new run of numbers cannot be seen if it happens to go on where the last one stopped, or to give
 * the count that a new session would. Returns how many lost probes lie before such a start.
 */
static uint64_t
count_behind_hidden_breaks(const struct scenario *scenario, const struct truth *truth)
{
	const uint32_t each = scenario->options.train.count;
	uint32_t next = 0, lost = 0, run = scenario->earlier_count > 0 ? UINT32_MAX : 0;
	uint64_t hidden = 0;

	for (const struct true_probe *probe = truth->probes;
	     probe < truth->probes + truth->probe_count; probe++) {
		if (probe->delivered == 0) {
			lost += probe->measuring || probe->closing;
			continue;
		}
		if (probe->run != run && probe->number - next <= lost * each)
			hidden += lost;
		/* A probe that was held up until the next run takes a number from that one. */
		hidden += probe->run != run && probe->out_of_place;
		run = probe->run;
		next = probe->number + probe->numbered;
		lost = 0;
	}
	return hidden;
}

/*
 * Counts the lost probes that the numbers on either side of them can place. They cannot if no reply
 * follows. Nor can they if some went each way and the next number is small enough to belong to a
 * count that began among them, since the same packets would then fit another split.
 */
static uint64_t
count_placeable(const struct scenario *scenario, const struct truth *truth, int64_t until)
{
	uint64_t placeable = 0, lost = 0, numbered = 0, asked = 0;

	for (const struct true_probe *probe = truth->probes;
	     probe < truth->probes + truth->probe_count; probe++) {
		if (probe->delivered == 0) {
			lost += probe->measuring;
			numbered += probe->measuring && probe->numbered > 0;
			asked += probe->measuring ? scenario->options.train.count : 0;
			continue;
		}
		if (probe->answered_at <= until &&
		    (numbered == 0 || numbered == lost || probe->number > asked))
			placeable += lost;
		lost = numbered = asked = 0;
	}
	return placeable;
}

static struct fates
count_fates(const struct scenario *scenario, const struct truth *truth)
{
	const uint64_t hidden = count_behind_hidden_breaks(scenario, truth);
	struct fates fates = {.placeable = count_placeable(scenario, truth, INT64_MAX),
			      .look_like = {hidden, hidden},
			      .look_refused = hidden};

	for (const struct true_probe *probe = truth->probes;
	     probe < truth->probes + truth->probe_count; probe++) {
		const bool missed = probe->delivered == 0;

		/*
		 * A copy's number, if its reply is lost, is just what a lost reply leaves behind.
		 */
		if (probe->arrivals > 1 && probe->delivered < probe->numbered)
			fates.look_like[REVERSE] += probe->arrivals - 1;
		/*
		 * A probe that changed places, and whose reply is lost, leaves no number in its
		 * own.
		 */
		if (missed && probe->numbered > 0 && probe->out_of_place)
			fates.look_like[FORWARD]++;
		/*
		 * The reflector's counters do not say whether it refused a probe or a copy of one.
		 */
		if (probe->arrivals > 1 && probe->numbered < probe->arrivals)
			fates.look_refused += probe->arrivals - 1;
		if (!probe->measuring)
			continue;
		fates.sent++;
		fates.received += !missed;
		if (missed && probe->arrivals > 0 && probe->numbered == 0)
			fates.refused++;
		else if (missed)
			fates.lost[probe->arrivals > 0 ? REVERSE : FORWARD]++;
	}
	return fates;
}

static void
check_loss(const struct scenario *scenario, const struct truth *truth,
	   const struct sender_results *results, struct tally *tally)
{
	const struct fates fates = count_fates(scenario, truth);
	const uint64_t *n = results->counters;
	const uint64_t forward = n[COUNT_LOST_FORWARD], reverse = n[COUNT_LOST_REVERSE];
	const uint64_t misled = forward - MIN(forward, fates.lost[FORWARD]) + reverse -
				MIN(reverse, fates.lost[REVERSE]);

	HOLD(n[COUNT_SENT] == fates.sent && n[COUNT_PENDING] == 0);
	HOLD(n[COUNT_RECEIVED] == fates.received && n[COUNT_LOST] == fates.sent - fates.received);
	HOLD(n[COUNT_REPLIES] + n[COUNT_DUPLICATES] == truth->datagrams);
	HOLD(forward <= fates.lost[FORWARD] + fates.look_like[FORWARD]);
	HOLD(reverse <= fates.lost[REVERSE] + fates.look_like[REVERSE]);
	HOLD(n[COUNT_LOST_AT_REFLECTOR] <= fates.refused + fates.look_refused);
	tally->lost += n[COUNT_LOST];
	tally->misled_paths += misled > 0;
	tally->misled_probes += misled;
	if ((scenario->reflector == REFLECTOR_STATEFUL || scenario->reflector == REFLECTOR_LIGHT) &&
	    truth->runs == 0 && scenario->earlier_count == 0 &&
	    scenario->links[FORWARD].doubling == 0) {
		tally->placeable += fates.placeable;
		tally->placed +=
			MIN(forward + reverse + n[COUNT_LOST_AT_REFLECTOR], fates.placeable);
		if (scenario->stop_at != 0) {
			const uint64_t *early = truth->before_stop.counters;

			const uint64_t placeable = count_placeable(
				scenario, truth, scenario->stop_at - 2 * scenario->options.timeout);

			tally->placeable_while_endless += placeable;
			tally->placed_while_endless +=
				MIN(early[COUNT_LOST_FORWARD] + early[COUNT_LOST_REVERSE] +
					    early[COUNT_LOST_AT_REFLECTOR],
				    placeable);
		}
	}
}

static void
check_trains(const struct scenario *scenario, const struct truth *truth,
	     const struct sender_results *results)
{
	uint64_t missing = 0;

	if (scenario->links[FORWARD].doubling != 0)
		return;
	for (const struct true_probe *probe = truth->probes;
	     probe < truth->probes + truth->probe_count; probe++)
		if (probe->measuring && probe->delivered > 0)
			missing += probe->numbered - probe->delivered;

	const uint64_t told = results->counters[COUNT_TRAIN_LOST];

	/* The first copy from a stateless reflector can pass for a reply that a stall held back. */
	HOLD(told == missing ||
	     (told + 1 == missing && scenario->reflector == REFLECTOR_STATELESS &&
	      scenario->links[REVERSE].doubling != 0));
}

static void
check_marks(const struct scenario *scenario, const struct truth *truth,
	    const struct sender_results *results, enum direction direction)
{
	const struct direction_results *told = &results->directions[direction];

	for (int field = 0; field < MARK_FIELDS; field++) {
		const uint64_t *counts = truth->marks[direction][field];
		const enum verdict verdict = sender_results_verdict(results, direction, field);

		for (enum verdict each = VERDICT_PRESERVED; each < VERDICTS; each++)
			HOLD(told->verdicts[field][each] <= counts[each]);
		HOLD(verdict != VERDICT_PRESERVED ||
		     counts[VERDICT_BLEACHED] + counts[VERDICT_REMARKED] == 0);
		/* A reflector with the Class of Service TLV leaves no excuse. */
		HOLD(scenario->reflector >= REFLECTOR_LIGHT ||
		     told->verdicts[field][VERDICT_UNKNOWN] == 0);
	}
	for (size_t i = 0; i < ARRAY_SIZE(told->changed_to); i++)
		HOLD(told->changed_to[i] <= truth->changed_to[direction][i]);
	HOLD(told->ce_marks <= truth->ce_marks[direction]);
}

static void
check_percentiles(const struct scenario *scenario, const struct histogram *histogram,
		  int64_t *values, size_t count)
{
	static const double percents[] = {50, 90, 99};

	HOLD(histogram->range.count == count && !histogram->overflowed);
	qsort(values, count, sizeof(*values), compare_int64);
	for (size_t i = 0; i < ARRAY_SIZE(percents) && count > 0; i++) {
		const int64_t exact = values[(size_t)ceil((double)count * percents[i] / 100) - 1];

		HOLD(llabs(histogram_percentile(histogram, percents[i]) - exact) <=
		     llabs(exact) / 62 + 20);
	}
}

Test(truth, no_figure_contradicts_the_path_and_little_is_unknown, .fini = network_release)
{
	static struct truth truth;
	const char *wanted = getenv("STAMP_PATHS");
	struct tally tally = {.paths = wanted != NULL ? strtoull(wanted, NULL, 10) : QUICK_PATHS};

	for (uint64_t seed = 1; seed <= tally.paths; seed++) {
		const struct scenario made = scenario_make(seed), *scenario = &made;
		const struct sender_results *results =
			sender_results(network_run(scenario, &truth));

		check_loss(scenario, &truth, results, &tally);
		check_trains(scenario, &truth, results);
		HOLD(truth.wrong_delays == 0);
		check_percentiles(scenario, &results->rtt, truth.rtts, truth.rtt_count);
		for (int direction = 0; direction < DIRECTIONS; direction++) {
			check_marks(scenario, &truth, results, direction);
			check_percentiles(scenario, &results->directions[direction].delay,
					  truth.delays[direction], truth.delay_counts[direction]);
		}
	}
	printf("%lu paths lost %lu probes. With unbroken numbering, %lu of %lu were placed. On %lu paths, %lu looked just like loss the other way.\n",
	       tally.paths, tally.lost, tally.placed, tally.placeable, tally.misled_paths,
	       tally.misled_probes);
	printf("Endless senders had placed %lu of %lu before they were stopped.\n",
	       tally.placed_while_endless, tally.placeable_while_endless);
	cr_expect_geq(100 * tally.placed, 99 * tally.placeable);
	cr_expect_geq(100 * tally.placed_while_endless, 99 * tally.placeable_while_endless);
}
