/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/events.h"

#include "control/observe/exposition.h"
#include "control/sender/started.h"
#include "history/words.h"
#include "shell/render.h"

#define KEPT_EVENTS 10000

struct kept_event {
	struct watch_name sender;
	bool of_session;
	struct history_event event;
};

struct events {
	uint64_t count; /* ever */
	uint64_t of_kind[HISTORY_EVENT_KINDS];
	struct kept_event kept[KEPT_EVENTS];
};

struct choice {
	uint32_t limit;
	char sender[sizeof(struct watch_name)];
};

extern const struct feature feature_events;

static struct events *
state_of(const struct control *control)
{
	return control_state(control, &feature_events);
}

void
events_add(struct control *control, const char *sender, bool of_session,
	   const struct history_event *event)
{
	struct events *events = state_of(control);
	struct kept_event *kept = &events->kept[events->count++ % KEPT_EVENTS];
	char what[sizeof(struct history_time) + 32];

	events->of_kind[event->kind]++;
	kept->event = *event;
	kept->of_session = of_session;
	snprintf(kept->sender.text, sizeof(kept->sender.text), "%s", sender);
	snprintf(what, sizeof(what), "%s at %s", history_event_name(event->kind),
		 history_format_time(event->at).text);
	started_log(sender, what, event->detail);
}

/* The events of a sender with several sessions bear the names NAME/1, NAME/2 and so on. */
static bool
is_about(const struct kept_event *kept, const char *sender)
{
	const char *rest = kept->sender.text + strlen(sender);

	return strncmp(kept->sender.text, sender, strlen(sender)) == 0 &&
	       (*rest == '\0' || (kept->of_session && rest == strrchr(kept->sender.text, '/')));
}

static int
run_show(struct invocation *call)
{
	const struct events *events = state_of(call->control);
	const struct choice *choice = call->values;
	json_t *rows = json_array();

	for (uint64_t back = 1;
	     back <= MIN(events->count, KEPT_EVENTS) && json_array_size(rows) < choice->limit;
	     back++) {
		const struct kept_event *kept = &events->kept[(events->count - back) % KEPT_EVENTS];

		if (choice->sender[0] == '\0' || is_about(kept, choice->sender))
			json_array_insert_new(rows, 0,
					      json_pack("{ss ss ss ss}", "time",
							history_format_time(kept->event.at).text,
							"sender", kept->sender.text, "event",
							history_event_name(kept->event.kind),
							"detail", kept->event.detail));
	}
	call->data = json_pack("{so}", "events", rows);
	render_table(rows, "time sender event detail", call->out);
	return 0;
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	(void)cause;
	expose_counter(page, "sender_events", "events of all senders, by kind");
	for (enum history_event_kind kind = 0; kind < HISTORY_EVENT_KINDS; kind++)
		expose_count(page, LABELS("event", history_event_name(kind)),
			     state_of(control)->of_kind[kind]);
	return 0;
}

static const struct param options[] = {
	{"sender", &param_title, PARAM_FIELD(struct choice, sender), "only this one's",
	 .argument = "NAME", .names = "sender"},
	{"limit", &param_quantity, PARAM_FIELD(struct choice, limit), "how many of the latest",
	 .least = 1, .greatest = 1000, .preset = "100"},
	{0},
};

static const struct command commands[] = {
	{"show events", "List the latest outages, broken SLAs and changes of marks or hops",
	 .run = run_show, .options = {options}},
	{0},
};

const struct feature feature_events = {
	.commands = commands, .state_size = sizeof(struct events), .metrics = metrics};
