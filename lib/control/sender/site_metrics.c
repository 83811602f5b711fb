/* SPDX-License-Identifier: BSD-3-Clause */
/* The state of each monitored site and its latest interval, with the labels of its row. */
#include <ctype.h>

#include "base/sheet.h"
#include "control/observe/exposition.h"
#include "control/sender/labels.h"
#include "control/sender/runs.h"
#include "history/words.h"

/* So many sites always have series. Beyond them, so many more have some while they are in trouble.
 */
#define MOST_SITES 2000
#define MOST_TROUBLED 2000

#define RESERVED_LABELS                                                                            \
	"sender|target|direction|field|limit|quantile|le|job|instance|alertname|severity"

/* Ours, a row's, up to two of a sample's own, and the end. */
#define MOST_LABEL_WORDS (2 * (2 + SHEET_MAX_COLUMNS + 2) + 1)

struct site {
	json_t *labels; /* by their names in Prometheus */
	struct health health;
	struct history_interval last;
};

struct sites {
	size_t count;
	uint64_t up, down, unknown;
	uint64_t slas[SLA_BROKEN + 1];
	uint64_t altered;
	uint64_t omitted;
	struct site each[MOST_SITES + MOST_TROUBLED];
};

/* Adds a label under the nearest name that Prometheus allows and that is still free. */
static void
put_label(json_t *labels, const char *heading, json_t *value)
{
	char plain[PARAM_LONGEST_ITEM], name[sizeof(plain) + 24];
	size_t length = 0;

	for (; *heading != '\0' && length + 1 < sizeof(plain); heading++) {
		if (isascii(*heading) && isalnum(*heading))
			plain[length++] = (char)tolower(*heading);
		else if (length > 0 && plain[length - 1] != '_')
			plain[length++] = '_';
	}
	plain[length - (length > 0 && plain[length - 1] == '_')] = '\0';

	const char *prefix =
		isalpha(plain[0]) && param_find_choice(RESERVED_LABELS, plain) < 0 ? "" : "label_";

	snprintf(name, sizeof(name), "%s%s", prefix, plain);
	for (int twin = 2; json_get(labels, name) != NULL; twin++)
		snprintf(name, sizeof(name), "%s%s_%d", prefix, plain, twin);
	json_object_set(labels, name, value);
}

static json_t *
site_labels(const struct watch *watch)
{
	const struct started_sender *run = watch->run;
	json_t *row = json_loads(labels_of(run->control->config, run->spec->name).text, 0, NULL);
	json_t *labels =
		json_pack("{ss ss}", "sender", session_name(run->spec, watch - run->watches).text,
			  "target", target_format(&run->spec->target).text);
	const char *heading;
	json_t *value;

	json_object_foreach(row, heading, value)
		if (json_object_size(labels) < 2 + SHEET_MAX_COLUMNS)
			put_label(labels, heading, value);
	json_decref(row);
	return labels;
}

static bool
has_altered_marks(const struct history_interval *interval)
{
	bool altered = false;

	for (enum direction way = 0; way < DIRECTIONS; way++)
		for (enum mark_field field = 0; field < MARK_FIELDS; field++)
			altered |= interval->directions[way].altered[field] > 0;
	return altered;
}

static void
gather(struct sites *sites, const struct watch *watch, int64_t utc)
{
	const struct health health = watch_health(watch, utc);
	const bool altered = health.last != NULL && has_altered_marks(health.last);
	const bool troubled = health.down || health.sla == SLA_BROKEN || altered;

	sites->altered += altered;
	*(!health.known ? &sites->unknown : health.down ? &sites->down : &sites->up) += 1;
	sites->slas[health.sla]++;
	if (sites->count >= MOST_SITES + (troubled ? MOST_TROUBLED : 0)) {
		sites->omitted++;
		return;
	}

	struct site *site = &sites->each[sites->count++];

	*site = (struct site){.labels = site_labels(watch), .health = health};
	/* The loop may overwrite the interval while we pause. */
	if (health.last != NULL)
		site->last = *health.last;
}

/* `more` has up to two labels. */
static void
sample(struct exposition *page, const struct site *site, const char *const *more, double value)
{
	const char *words[MOST_LABEL_WORDS], **word = words, *name;
	json_t *text;

	json_object_foreach(site->labels, name, text) {
		*word++ = name;
		*word++ = json_string_value(text);
	}
	while (more != NULL && *more != NULL)
		*word++ = *more++;
	*word = NULL;
	expose_value(page, words, value);
}

static void
write_measured(struct exposition *page, const struct site *site)
{
	sample(page, site, NULL, site->health.known);
}

static void
write_up(struct exposition *page, const struct site *site)
{
	if (site->health.known)
		sample(page, site, NULL, !site->health.down);
}

static void
write_sla(struct exposition *page, const struct site *site)
{
	if (site->health.sla != SLA_NONE)
		sample(page, site, NULL, site->health.sla == SLA_BROKEN);
}

static void
write_loss(struct exposition *page, const struct site *site)
{
	const struct history_interval *last = &site->last;
	uint32_t unknown = last->sent - last->received;

	if (last->sent == 0)
		return;
	for (enum direction way = 0; way < DIRECTIONS; way++) {
		sample(page, site, LABELS("direction", direction_name(way)),
		       (double)last->directions[way].lost / last->sent);
		unknown -= MIN(last->directions[way].lost, unknown);
	}
	sample(page, site, LABELS("direction", "unknown"), (double)unknown / last->sent);
}

static bool
is_ranked(const struct history_delay *delay)
{
	return delay->samples > 0 && delay->p50 != HISTORY_UNKNOWN && delay->p99 != HISTORY_UNKNOWN;
}

static void
write_rtt(struct exposition *page, const struct site *site)
{
	if (is_ranked(&site->last.rtt))
		sample(page, site, NULL, (double)site->last.rtt.p99 / NS_PER_S);
}

static void
write_variation(struct exposition *page, const struct site *site)
{
	for (enum direction way = 0; way < DIRECTIONS; way++) {
		const struct history_delay *delay = &site->last.directions[way].delay;

		if (is_ranked(delay))
			sample(page, site, LABELS("direction", direction_name(way)),
			       (double)(delay->p99 - delay->min) / NS_PER_S);
	}
}

static void
write_marks(struct exposition *page, const struct site *site)
{
	for (enum direction way = 0; way < DIRECTIONS; way++) {
		for (enum mark_field field = 0; field < MARK_FIELDS; field++) {
			const enum verdict verdict = site->last.directions[way].verdicts[field];

			if (verdict_was_seen(verdict))
				sample(page, site,
				       LABELS("direction", direction_name(way), "field",
					      field == MARK_DSCP ? "dscp" : "ecn"),
				       verdict_is_rewrite(verdict));
		}
	}
}

/* clang-format off */
static const struct {
	const char *name;
	const char *help;
	void (*write)(struct exposition *page, const struct site *site);
} families[] = {
	{"site_measured", "1 while the site is being measured", write_measured},
	{"site_up", "0 during an outage; absent while the site is not measured", write_up},
	{"site_sla_broken", "1 if the latest interval broke the site's SLA", write_sla},
	{"site_loss_ratio", "the share of the latest interval's probes that were lost", write_loss},
	{"site_rtt_p99_seconds", "the latest interval's round-trip time at p99", write_rtt},
	{"site_variation_p99_seconds", "its one-way delay at p99, less the least", write_variation},
	{"site_marks_altered", "1 if the path bleached or remarked a packet in it", write_marks},
};
/* clang-format on */

static void
write_totals(struct exposition *page, const struct sites *sites)
{
	expose_gauge(page, "sites", "monitored sites, by their state");
	expose_count(page, LABELS("state", "up"), sites->up);
	expose_count(page, LABELS("state", "down"), sites->down);
	expose_count(page, LABELS("state", "unknown"), sites->unknown);
	expose_gauge(page, "sites_by_sla",
		     "monitored sites, by the verdict on their latest interval");
	for (enum history_sla sla = 0; sla <= SLA_BROKEN; sla++)
		expose_count(page, LABELS("sla", history_sla_name(sla)), sites->slas[sla]);
	expose_level(page, "sites_marks_altered", "sites whose latest interval had altered marks",
		     sites->altered);
	expose_level(page, "sites_omitted", "sites that have no series of their own",
		     sites->omitted);
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	const int64_t utc = clock_read_ns(CLOCK_REALTIME);
	const struct started_sender *run;

	if (runs_at(control, 0) == NULL)
		return 0;

	struct sites *sites = calloc(1, sizeof(*sites));

	if (sites == NULL)
		return out_of_memory(cause);
	for (size_t at = 0; (run = runs_at(control, at)) != NULL; at++, task_pause())
		for (unsigned int i = 0; i < run->watch_count && !run->stopped; i++)
			gather(sites, &run->watches[i], utc);
	write_totals(page, sites);
	for (size_t family = 0; family < ARRAY_SIZE(families); family++) {
		expose_gauge(page, families[family].name, families[family].help);
		for (size_t i = 0; i < sites->count; i++, task_pause())
			families[family].write(page, &sites->each[i]);
	}
	for (size_t i = 0; i < sites->count; i++)
		json_decref(sites->each[i].labels);
	free(sites);
	return 0;
}

const struct feature feature_site_metrics = {.metrics = metrics};
