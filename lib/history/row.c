/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/row.h"

#include <stddef.h>

#define TEN "?,?,?,?,?,?,?,?,?,?,"
#define ALL_VALUES "VALUES (" TEN TEN TEN TEN TEN TEN "?,?,?,?,?,?,?,?)"

_Static_assert(offsetof(union history_row, delays) + DIRECTIONS * sizeof(struct row_delay) ==
		       HISTORY_COLUMNS * sizeof(int64_t),
	       "each column has a member");

static struct row_delay
delay_from(const struct history_delay *delay)
{
	const int64_t none = HISTORY_UNKNOWN;
	int64_t pdv;

	if (delay->samples == 0)
		return (struct row_delay){0, none, none, none, none, none, none, none, none, none};
	if (delay->min == none || delay->p99 == none ||
	    __builtin_sub_overflow(delay->p99, delay->min, &pdv))
		pdv = none;
	return (struct row_delay){
		.samples = delay->samples,
		.min = delay->min,
		.mean = delay->mean,
		.p50 = delay->p50,
		.p90 = delay->p90,
		.p99 = delay->p99,
		.max = delay->max,
		.pdv = pdv,
		.ipdv_mean = delay->ipdv_mean,
		.ipdv_max = delay->ipdv_max,
	};
}

void
history_row_from(union history_row *row, int64_t sender, const struct history_interval *interval)
{
	*row = (union history_row){
		.start = interval->start,
		.sender = sender,
		.length = interval->length,
		.measured = interval->measured,
		.down = interval->down,
		.sent = interval->sent,
		.received = interval->received,
		.sla = interval->sla,
		.broken_limits = interval->broken,
		.intervals_judged = interval->sla != SLA_NONE,
		.intervals_broken = interval->sla == SLA_BROKEN,
		.skipped = interval->skipped,
		.late = interval->late,
		.undecided = interval->undecided,
		.bursts = interval->bursts,
		.longest_burst = interval->longest_burst,
		.reordered = interval->reordered,
		.duplicates = interval->duplicates,
		/* Silence says nothing about the reflector's clock. */
		.synchronised = interval->received > 0 ? interval->synchronised : HISTORY_UNKNOWN,
		.clock_error = interval->clock_error,
		.rtt = delay_from(&interval->rtt),
	};
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		const struct history_direction *one = &interval->directions[direction];

		row->delays[direction] = delay_from(&one->delay);
		row->paths[direction] = (struct row_path){
			.lost = one->lost,
			.verdicts = {one->verdicts[MARK_DSCP], one->verdicts[MARK_ECN]},
			.altered = {one->altered[MARK_DSCP], one->altered[MARK_ECN]},
			.ce_marks = one->ce_marks,
			.bursts = one->bursts,
			.reordered = one->reordered,
			.hops = one->hops < 0 ? HISTORY_UNKNOWN : one->hops,
		};
	}
}

static uint32_t
narrow(int64_t count)
{
	return (uint32_t)MIN(MAX(count, 0), UINT32_MAX);
}

static struct history_delay
delay_to(const struct row_delay *delay)
{
	return (struct history_delay){
		.samples = narrow(delay->samples),
		.min = delay->min,
		.mean = delay->mean,
		.p50 = delay->p50,
		.p90 = delay->p90,
		.p99 = delay->p99,
		.max = delay->max,
		.ipdv_mean = delay->ipdv_mean,
		.ipdv_max = delay->ipdv_max,
	};
}

void
history_row_to(const union history_row *row, struct history_interval *interval)
{
	*interval = (struct history_interval){
		.start = row->start,
		.length = row->length,
		.measured = row->measured,
		.down = row->down,
		.clock_error = row->clock_error,
		.sent = narrow(row->sent),
		.received = narrow(row->received),
		.skipped = narrow(row->skipped),
		.late = narrow(row->late),
		.undecided = narrow(row->undecided),
		.bursts = narrow(row->bursts),
		.longest_burst = narrow(row->longest_burst),
		.reordered = narrow(row->reordered),
		.duplicates = narrow(row->duplicates),
		.synchronised = row->synchronised > 0,
		.sla = (uint8_t)row->sla,
		.broken = (uint8_t)row->broken_limits,
		.rtt = delay_to(&row->rtt),
	};
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		const struct row_path *path = &row->paths[direction];

		interval->directions[direction] = (struct history_direction){
			.delay = delay_to(&row->delays[direction]),
			.lost = narrow(path->lost),
			.bursts = narrow(path->bursts),
			.reordered = narrow(path->reordered),
			.ce_marks = narrow(path->ce_marks),
			.altered = {narrow(path->altered[MARK_DSCP]),
				    narrow(path->altered[MARK_ECN])},
			.verdicts = {(uint8_t)path->verdicts[MARK_DSCP],
				     (uint8_t)path->verdicts[MARK_ECN]},
			.hops = (int8_t)MIN(MAX(path->hops, -1), INT8_MAX),
		};
	}
}

/* MAX() needs no such care, as HISTORY_UNKNOWN is below every other value. */
static int64_t
least_known(int64_t a, int64_t b)
{
	return a == HISTORY_UNKNOWN || b == HISTORY_UNKNOWN ? MAX(a, b) : MIN(a, b);
}

static int64_t
mean_known(int64_t a, int64_t b, double share_of_b)
{
	if (a == HISTORY_UNKNOWN || b == HISTORY_UNKNOWN)
		return MAX(a, b);
	return a + (int64_t)(((double)b - (double)a) * share_of_b);
}

/* Percentiles cannot be added. The worst part's is never below the true one. */
static void
add_delay(struct row_delay *sum, const struct row_delay *later)
{
	double share;

	if (later->samples <= 0)
		return;
	sum->samples += later->samples;
	share = (double)later->samples / (double)sum->samples;
	sum->min = least_known(sum->min, later->min);
	sum->mean = mean_known(sum->mean, later->mean, share);
	sum->p50 = MAX(sum->p50, later->p50);
	sum->p90 = MAX(sum->p90, later->p90);
	sum->p99 = MAX(sum->p99, later->p99);
	sum->max = MAX(sum->max, later->max);
	sum->pdv = MAX(sum->pdv, later->pdv);
	sum->ipdv_mean = mean_known(sum->ipdv_mean, later->ipdv_mean, share);
	sum->ipdv_max = MAX(sum->ipdv_max, later->ipdv_max);
}

static int
gravity(int64_t verdict)
{
	static const int ranks[VERDICTS] = {
		[VERDICT_PRESERVED] = 1, [VERDICT_REFUSED] = 2, [VERDICT_REMARKED] = 3,
		[VERDICT_BLEACHED] = 4,  [VERDICT_DROPPED] = 5,
	};

	return verdict >= 0 && verdict < VERDICTS ? ranks[verdict] : 0;
}

static void
add_path(struct row_path *sum, const struct row_path *later)
{
	sum->lost += later->lost;
	for (int field = 0; field < MARK_FIELDS; field++) {
		if (gravity(later->verdicts[field]) > gravity(sum->verdicts[field]))
			sum->verdicts[field] = later->verdicts[field];
		sum->altered[field] += later->altered[field];
	}
	sum->ce_marks += later->ce_marks;
	sum->bursts += later->bursts;
	sum->reordered += later->reordered;
	if (later->hops != HISTORY_UNKNOWN)
		sum->hops = later->hops;
}

void
history_row_add(union history_row *sum, const union history_row *later)
{
	sum->length = MAX(sum->length, later->start - sum->start + later->length);
	sum->measured += later->measured;
	sum->down += later->down;
	sum->sent += later->sent;
	sum->received += later->received;
	sum->sla = MAX(sum->sla, later->sla);
	sum->broken_limits |= later->broken_limits;
	sum->intervals_judged += later->intervals_judged;
	sum->intervals_broken += later->intervals_broken;
	sum->skipped += later->skipped;
	sum->late += later->late;
	sum->undecided += later->undecided;
	sum->bursts += later->bursts;
	sum->longest_burst = MAX(sum->longest_burst, later->longest_burst);
	sum->reordered += later->reordered;
	sum->duplicates += later->duplicates;
	sum->synchronised = least_known(sum->synchronised, later->synchronised);
	sum->clock_error = MAX(sum->clock_error, later->clock_error);
	add_delay(&sum->rtt, &later->rtt);
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		add_path(&sum->paths[direction], &later->paths[direction]);
		add_delay(&sum->delays[direction], &later->delays[direction]);
	}
}

bool
history_row_insert(struct history_db *db, const union history_row *row)
{
	return history_change(db, history_bind(db, "INSERT OR IGNORE INTO intervals " ALL_VALUES,
					       row->columns, HISTORY_COLUMNS)) > 0;
}

void
history_row_replace(struct history_db *db, const union history_row *row)
{
	history_change(db, history_bind(db, "REPLACE INTO intervals " ALL_VALUES, row->columns,
					HISTORY_COLUMNS));
}

sqlite3_stmt *
history_rows_at(struct history_db *db, int64_t start, int64_t first_sender, int64_t last_sender)
{
	return history_sql(db, "SELECT * FROM intervals WHERE start = ? AND sender BETWEEN ? AND ?",
			   start, first_sender, last_sender);
}

/* All senders share their starts, so two seeks for each start do the work of an index. */
bool
history_row_find(struct history_db *db, int64_t sender, int64_t earliest, int64_t latest,
		 union history_row *row)
{
	int64_t start;

	while (history_get(db, &start,
			   "SELECT start FROM intervals WHERE start BETWEEN ? AND ? "
			   "ORDER BY start DESC LIMIT 1",
			   earliest, latest) &&
	       start <= latest) {
		if (history_first(db, history_rows_at(db, start, sender, sender), row->columns,
				  sizeof(*row)))
			return true;
		latest = start - 1;
	}
	return false;
}
