/* SPDX-License-Identifier: BSD-3-Clause */
#include "rate.h"

#include <inttypes.h>

#include "base/log.h"
#include "clock/system.h"
#include "search.h"

/* Each sender has this many flows, so that RSS spreads them over the reflector's queues. */
#define SESSIONS 64

/* A fast sender takes 256 MB to remember its probes. */
#define MAX_SENDERS 8

/* A probe with the Class of Service TLV and no padding. */
#define LEAST_SIZE 52

static int
count_reflected(const struct link *link, uint64_t *reflected, struct cause *cause)
{
	json_t *stats = NULL;
	const int rc = instance_ask(link->instance, &stats, cause, "show stats");

	*reflected = json_get_int(stats, "reflected");
	json_decref(stats);
	return rc;
}

/* The time is read outside the two counts, so the rate can only come out too low. */
static int
watch_rate(const struct link *link, int64_t duration_ns, uint64_t *rate, struct cause *cause)
{
	const int64_t start_ns = clock_read_ns(CLOCK_MONOTONIC);
	uint64_t before = 0, after = 0;
	const int rc = count_reflected(link, &before, cause) ?: instance_pause(link->instance, duration_ns, cause) ?: count_reflected(link, &after, cause);

	*rate = rc < 0 ? 0
		       : (double)(after - before) * NS_PER_S /
				 (double)(clock_read_ns(CLOCK_MONOTONIC) - start_ns);
	return rc;
}

static int
run_trial(const struct link *link, const struct options *options, uint64_t rate,
	  struct trial *trial, struct cause *cause)
{
	const unsigned int senders = MIN(link->ends[0].queues, MAX_SENDERS);
	char probe[128];
	int rc = 0;

	snprintf(probe, sizeof(probe), "sessions %d interval %" PRIu64 "ns size %" PRIu64, SESSIONS,
		 howmany(NS_PER_S * SESSIONS * senders, rate), options->size ?: LEAST_SIZE);
	*trial = (struct trial){0};
	for (unsigned int i = 0; i < senders && rc == 0; i++)
		rc = link_start_sender(link, 0, i, probe, cause);
	rc = rc ?: watch_rate(link, options->duration_ns, &trial->reflected_rate, cause);
	for (unsigned int i = 0; i < senders && rc == 0; i++)
		rc = link_stop_sender(link, i, cause);
	for (unsigned int i = 0; i < senders && rc == 0; i++) {
		json_t *results;

		rc = link_collect_sender(link, i, &results, cause);
		trial->sent += json_get_int(results, "sent");
		trial->skipped += json_get_int(results, "skipped");
		trial->lost += json_get_int(results, "sent") - json_get_int(results, "received");
		json_decref(results);
	}
	return rc;
}

int
rate_measure(const struct link *link, const struct options *options, json_t *rate,
	     struct cause *cause)
{
	static const char *const limits[] = {[SEARCH_BY_LOSS] = "loss",
					     [SEARCH_BY_SENDER] = "sender",
					     [SEARCH_BY_MAX_RATE] = "max-rate"};
	struct search search = search_start(options->max_rate);
	struct trial trial;

	json_put_int(rate, "size", options->size ?: LEAST_SIZE);
	while (search.limit == SEARCH_UNFINISHED) {
		log_info("trying %" PRIu64 " packets a second", search.next);

		const int rc = run_trial(link, options, search.next, &trial, cause);

		if (rc < 0)
			return rc;
		json_array_append_new(
			json_get(rate, "trials"),
			json_pack("{sI sI sI sI sI}", "asked_pps", JSON_INT(search.next),
				  "reflected_pps", JSON_INT(trial.reflected_rate), "sent",
				  JSON_INT(trial.sent), "skipped", JSON_INT(trial.skipped), "lost",
				  JSON_INT(trial.lost)));
		search_note(&search, &trial);
		if (search.best > 0)
			json_put_int(rate, "without_loss_pps", search.best);
	}
	json_put_text(rate, "limited_by", limits[search.limit]);
	return 0;
}
