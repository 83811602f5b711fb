/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/findings.h"

#include "control/sender/events.h"
#include "control/sender/history.h"
#include "control/sender/labels.h"
#include "control/sender/negotiation.h"
#include "control/sender/own_drops.h"
#include "control/sender/sla.h"
#include "control/sender/source_ports.h"
#include "control/sender/started.h"

/* This is twice what 131,072 senders find in a turn, when they all close an interval. */
#define FINDINGS_PER_TURN 3000

static void
describe(const struct watch *watch, const char *name, struct history_writer *writer)
{
	const struct config *config = watch->run->control->config;
	const struct sender_spec *spec = watch->run->spec;
	const struct sla *sla = table_find(sla_table(config), spec->sla);
	char limits[512] = "";
	FILE *out = sla != NULL ? fmemopen(limits, sizeof(limits) - 1, "w") : NULL;

	if (out != NULL) {
		sla_print(sla, out);
		fclose(out);
	}
	history_put_sender(writer,
			   &(struct history_sender){name, target_format(&spec->target).text, limits,
						    labels_of(config, spec->name).text});
}

/* Returns the history, which then knows the session, or NULL if there is none. */
static struct history_writer *
writer_for(struct watch *watch, const char *name)
{
	uint32_t serial;
	struct history_writer *writer = history_writer_of(watch->run->control, &serial);

	if (writer != NULL && watch->described != serial)
		describe(watch, name, writer);
	watch->described = serial;
	return writer;
}

void
findings_introduce(struct started_sender *run)
{
	for (uint16_t i = 0; i < run->watch_count; i++) {
		run->watches[i].described = 0;
		writer_for(&run->watches[i], session_name(run->spec, i).text);
	}
}

static void
announce(struct watch *watch, const char *name, const struct history_event *event)
{
	struct history_writer *writer = writer_for(watch, name);

	events_add(watch->run->control, name, watch->run->spec->sessions > 1, event);
	if (writer != NULL)
		history_put_event(writer, name, event);
}

static void
take_interval(struct watch *watch, const char *name, struct finding *finding)
{
	const struct sla *sla =
		table_find(sla_table(watch->run->control->config), watch->run->spec->sla);
	struct history_writer *writer = writer_for(watch, name);
	struct history_interval *interval = &finding->interval;
	struct history_event events[JUDGE_MOST_EVENTS];

	if (sla != NULL)
		sla_judge(&sla->limits, interval);
	sla_excuse(sla != NULL ? &sla->limits : &(struct sla_limits){0}, interval,
		   own_drops_since(watch->run->control, watch->run->spec->port, interval->start));
	watch->intervals++;
	*watch_recent(watch, 0) = *interval;
	if (writer != NULL)
		history_put_interval(writer, name, interval);

	const size_t count = judge_interval(&watch->judge, interval, &finding->changes, events);

	for (size_t i = 0; i < count; i++)
		announce(watch, name, &events[i]);
	negotiation_note_interval(watch->run, interval, watch->down);
}

static void
take_placement(struct watch *watch, const char *name, struct history_placement *placement)
{
	struct history_writer *writer = writer_for(watch, name);
	const uint64_t ours =
		own_drops_since(watch->run->control, watch->run->spec->port, placement->from);
	struct history_interval *interval;

	placement->others[REVERSE] = MIN(placement->others[REVERSE] + ours, INT32_MAX);
	for (unsigned int back = 0;
	     (interval = watch_recent(watch, back)) != NULL && interval->start >= placement->from;
	     back++)
		history_place(interval, placement);
	if (writer != NULL)
		history_put_placement(writer, name, placement);
}

static void
take(struct finding *finding)
{
	struct watch *watch = finding->owner;

	if (watch->run->spec == NULL)
		return;

	const struct watch_name name = session_name(watch->run->spec, watch - watch->run->watches);

	if (finding->kind == FOUND_INTERVAL) {
		take_interval(watch, name.text, finding);
	} else if (finding->kind == FOUND_PLACEMENT) {
		take_placement(watch, name.text, &finding->placement);
	} else if (finding->kind == FOUND_EDGE) {
		watch->down = finding->edge == HISTORY_DOWN;
		announce(watch, name.text, &(struct history_event){finding->at, finding->edge, ""});
		if (watch->down)
			negotiation_note_outage(watch->run, finding->at);
	} else if (writer_for(watch, name.text) != NULL) {
		history_put_late(writer_for(watch, name.text), name.text, finding->at);
	}
}

void
findings_take(struct control *control, bool all)
{
	struct finding finding;

	for (unsigned int i = 0; i < control->dataplane.worker_count; i++) {
		struct rte_ring *ring = source_ports_service(control, i)->findings;
		const unsigned int waiting = ring != NULL ? rte_ring_count(ring) : 0;

		for (unsigned int left = all ? waiting : MIN(waiting, FINDINGS_PER_TURN);
		     left > 0 && rte_ring_sc_dequeue_elem(ring, &finding, sizeof(finding)) == 0;
		     left--)
			take(&finding);
	}
}
