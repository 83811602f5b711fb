/* SPDX-License-Identifier: BSD-3-Clause */
/* `listen`: which ports are served. */
#include "control/core/control.h"

struct listen_values {
	uint16_t port;
	bool flag;
};

#define LISTEN (COMMAND_CONFIGURES | COMMAND_ACQUIRES)

static const struct {
	const char *words;
	uint8_t protocol;
} kinds[] = {
	[LISTENER_STAMP] = {"stamp", IPPROTO_UDP},
	[LISTENER_TWAMP_LIGHT] = {"twamp-light", IPPROTO_UDP},
	[LISTENER_TWAMP_LIGHT_DSCP_ECN] = {"twamp-light dscp-ecn", IPPROTO_UDP},
	[LISTENER_HOST] = {"twamp-control", IPPROTO_TCP},
	[LISTENER_SERVICE] = {"sctp-ecn", IPPROTO_SCTP},
};

static const struct param listen_params[] = {
	{"PORT", &param_quantity, PARAM_FIELD(struct listen_values, port), "the port number",
	 .least = 1, .greatest = UINT16_MAX},
	{0},
};

static const struct param light_options[] = {
	{"dscp-ecn", &param_flag, PARAM_FIELD(struct listen_values, flag),
	 .help = "return the received DSCP and ECN (RFC 7750)"},
	{0},
};

static int
listen_add(struct invocation *call, enum listener_kind kind)
{
	const struct listen_values *values = call->values;
	const struct listener listener = {values->port, kinds[kind].protocol, kind,
					  .name = kinds[kind].words};
	struct table *listeners = &call->draft->rules.tables[RULES_LISTENERS];
	const struct listener *old = table_find(listeners, &listener);

	if (old != NULL && strcmp(old->name, listener.name) != 0)
		return cause_set(call->cause, EEXIST,
				 "port %u already serves %s; give 'listen del %u' first", old->port,
				 old->name, old->port);
	call->draft->listen_given = true;
	return table_put(listeners, &listener, call->cause);
}

static int
run_add_stamp(struct invocation *call)
{
	return listen_add(call, LISTENER_STAMP);
}

static int
run_add_light(struct invocation *call)
{
	const struct listen_values *values = call->values;

	return listen_add(call,
			  values->flag ? LISTENER_TWAMP_LIGHT_DSCP_ECN : LISTENER_TWAMP_LIGHT);
}

static int
run_add_control(struct invocation *call)
{
	return listen_add(call, LISTENER_HOST);
}

static int
run_add_sctp(struct invocation *call)
{
	return listen_add(call, LISTENER_SERVICE);
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	const struct listener standard = {STAMP_UDP_PORT, IPPROTO_UDP, LISTENER_STAMP,
					  .name = "stamp"};

	(void)control;
	if (draft->listen_given)
		return 0;
	draft->listen_given = true;
	return table_put(&draft->rules.tables[RULES_LISTENERS], &standard, cause);
}

/* Removes the port's listeners whose kind starts with the words given. */
static int
remove_listeners(struct invocation *call, const char *words)
{
	struct table *listeners = &call->draft->rules.tables[RULES_LISTENERS];
	uint16_t port = ((const struct listen_values *)call->values)->port;

	if (finish(call->control, call->draft, call->cause) < 0)
		return -ENOMEM;

	size_t before = listeners->count;

	for (size_t i = before; i-- > 0;) {
		const struct listener listener = *(const struct listener *)listeners->items[i];

		if (listener.port == port && !listener.implied &&
		    strncmp(listener.name, words, strlen(words)) == 0)
			table_remove(listeners, &listener);
	}
	if (listeners->count == before)
		return cause_set(call->cause, ENOENT, "port %u serves %s%s", port,
				 words[0] != '\0' ? "no " : "nothing", words);
	return 0;
}

static int
run_del(struct invocation *call)
{
	return remove_listeners(call, "");
}

static int
run_del_stamp(struct invocation *call)
{
	return remove_listeners(call, "stamp");
}

static int
run_del_light(struct invocation *call)
{
	return remove_listeners(call, "twamp-light");
}

static int
run_del_control(struct invocation *call)
{
	return remove_listeners(call, "twamp-control");
}

static int
run_del_sctp(struct invocation *call)
{
	return remove_listeners(call, "sctp-ecn");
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

static const struct command commands[] = {
	{"listen add PORT stamp", "Answer STAMP, and TWAMP Light senders", LISTEN, run_add_stamp,
	 .params = listen_params},
	{"listen add PORT twamp-light",
	 "Answer TWAMP Light",
	 LISTEN,
	 run_add_light,
	 listen_params,
	 {light_options}},
	{"listen add PORT twamp-control", "Be a TWAMP Server, on TCP", LISTEN, run_add_control,
	 .params = listen_params},
	{"listen add PORT sctp-ecn", "Be an SCTP responder with ECN", LISTEN, run_add_sctp,
	 .params = listen_params},
	{"listen del PORT", "Stop serving a port", COMMAND_CONFIGURES, run_del,
	 .params = listen_params},
	{"listen del PORT stamp", "Stop answering STAMP there", COMMAND_CONFIGURES, run_del_stamp,
	 .params = listen_params},
	{"listen del PORT twamp-light",
	 "Stop answering TWAMP Light there",
	 COMMAND_CONFIGURES,
	 run_del_light,
	 listen_params,
	 {light_options}},
	{"listen del PORT twamp-control", "Stop being a TWAMP Server there", COMMAND_CONFIGURES,
	 run_del_control, .params = listen_params},
	{"listen del PORT sctp-ecn", "Stop answering SCTP there", COMMAND_CONFIGURES, run_del_sctp,
	 .params = listen_params},
	{0},
};

const struct feature feature_listeners = {.commands = commands, .print = print, .finish = finish};
