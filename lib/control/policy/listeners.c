/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/policy/listeners.h"

#include "base/log.h"
#include "shell/render.h"

struct listener_settings {
	bool given;            /* the default no longer needs to be added */
	bool replaced_default; /* a `listen add` came before the default was added */
};

extern const struct feature feature_listeners;

static const struct listener standard = {STAMP_UDP_PORT, IPPROTO_UDP, LISTENER_STAMP,
					 .name = "stamp"};

const struct param listen_params[] = {
	{"PORT", &param_quantity, PARAM_FIELD(struct listen_values, port), "the port number",
	 .least = 1, .greatest = UINT16_MAX},
	{0},
};

int
listen_add_like(struct invocation *call, const struct listener *model)
{
	struct listener_settings *settings = draft_settings(call->draft, &feature_listeners);
	struct table *listeners = &call->draft->rules.tables[RULES_LISTENERS];
	struct listener listener = *model;

	listener.port = ((const struct listen_values *)call->values)->port;

	const struct listener *old = table_find(listeners, &listener);

	if (old != NULL && strcmp(old->name, listener.name) != 0)
		return cause_set(call->cause, EEXIST,
				 "port %u already serves %s; give 'listen del %u' first", old->port,
				 old->name, old->port);
	settings->replaced_default |= !settings->given;
	settings->given = true;
	return table_put(listeners, &listener, call->cause);
}

int
listen_add(struct invocation *call)
{
	return listen_add_like(call, call->command->data);
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	struct listener_settings *settings = draft_settings(draft, &feature_listeners);

	(void)control;
	if (settings->given)
		return 0;
	settings->given = true;
	return table_put(&draft->rules.tables[RULES_LISTENERS], &standard, cause);
}

int
listen_del(struct invocation *call)
{
	const struct listener *model = call->command->data;
	const char *name = model != NULL ? model->name : "";
	const uint16_t port = ((const struct listen_values *)call->values)->port;
	struct table *listeners = &call->draft->rules.tables[RULES_LISTENERS];

	/* Add the default listener first, so that it can be removed too. */
	if (finish(call->control, call->draft, call->cause) < 0)
		return -ENOMEM;

	const size_t before = listeners->count;

	for (size_t i = before; i-- > 0;) {
		const struct listener listener = *(const struct listener *)table_at(listeners, i);

		if (listener.port == port && !listener.implied &&
		    strncmp(listener.name, name, strlen(name)) == 0)
			table_remove(listeners, &listener);
	}
	if (listeners->count == before)
		return cause_set(call->cause, ENOENT, "port %u serves %s%s", port,
				 model != NULL ? "no " : "nothing", name);
	return 0;
}

/* A running reflector has its default already, so only a start or a reload can end it this way. */
static void
review(const struct config *config)
{
	const struct listener_settings *settings = config_settings(config, &feature_listeners);

	if (settings->replaced_default &&
	    table_find(&config->rules.tables[RULES_LISTENERS], &standard) == NULL)
		log_warning(
			"UDP port %u is not answered, because a 'listen add' replaces that default; 'listen add %u stamp' keeps it, and 'listen del %u' as the first 'listen' command ends this warning",
			standard.port, standard.port, standard.port);
}

static void
print(const struct config *config, FILE *out)
{
	const struct table *listeners = &config->rules.tables[RULES_LISTENERS];
	const struct listener *listener;

	if (listeners->count == 0)
		fprintf(out, "listen del %u\n", STAMP_UDP_PORT);
	TABLE_FOREACH(listener, listeners)
		if (!listener->implied)
			fprintf(out, "listen add %u %s\n", listener->port, listener->name);
}

/* A service that has an IP protocol of its own is named after it, as PROTOCOL-PURPOSE. */
static json_t *
protocol_name(const struct listener *listener)
{
	if (listener->protocol == IPPROTO_UDP || listener->protocol == IPPROTO_TCP)
		return json_string(listener->protocol == IPPROTO_UDP ? "udp" : "tcp");
	return json_stringn(listener->name, strcspn(listener->name, "-"));
}

static int
run_show(struct invocation *call)
{
	const struct listener *listener;
	json_t *rows = json_array();

	task_step_aside();
	TABLE_FOREACH(listener, &call->control->config->rules.tables[RULES_LISTENERS])
		json_array_append_new(rows, json_pack("{si so ss}", "port", listener->port,
						      "protocol", protocol_name(listener),
						      "service", listener->name));
	render_table(rows, "port protocol service", call->out);
	task_step_in();
	call->data = json_pack("{so}", "listeners", rows);
	return 0;
}

static const struct command commands[] = {
	{LISTEN_ADD("stamp", "Answer STAMP, and TWAMP Light senders"), .run = listen_add,
	 .data = &standard},
	{"listen del PORT", "Stop serving a port", COMMAND_CONFIGURES, listen_del,
	 .params = listen_params},
	{LISTEN_DEL("stamp", "Stop answering STAMP there"), .data = &standard},
	{"show listeners", "List the port numbers that are served", .run = run_show},
	{0},
};

const struct feature feature_listeners = {
	.commands = commands,
	.settings_size = sizeof(struct listener_settings),
	.print = print,
	.review = review,
	.finish = finish,
};
