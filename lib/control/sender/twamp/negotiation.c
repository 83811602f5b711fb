/* SPDX-License-Identifier: BSD-3-Clause */
/* Full TWAMP for a sender: a dialer keeps its session alive, and the worker is told the terms. */
#include "control/sender/negotiation.h"

#include "control/host/host.h"
#include "control/twamp/users.h"
#include "twamp/dialer.h"
#include "twamp/param.h"

/* One or two lost probes are no reason to drop a session. */
#define LEAST_UNANSWERED 3

#define FIELD(member) PARAM_FIELD(struct sender_spec, negotiation.member)

const struct param negotiation_params[] = {
	{"twamp", &param_flag, .help = "set up a session over TWAMP-Control, and keep it up"},
	{"twamp-mode", &param_twamp_modes, FIELD(modes), "the security modes to accept",
	 .greatest = TWAMP_MODES_SECURITY, .choices = "open|authenticated|encrypted|mixed",
	 .argument = "MODE,...", .needs = "twamp"},
	{"user", &param_title, FIELD(user), "for every mode but open: one from 'user add'",
	 .argument = "NAME", .names = "user", .needs = "twamp"},
	{"test-port", &param_quantity, FIELD(test_port), "ask for this UDP port at the reflector",
	 .least = 1, .greatest = UINT16_MAX, .argument = "PORT", .needs = "twamp"},
	{0},
};

extern const struct feature feature_negotiations, feature_users;

const struct table *
negotiation_users(const struct config *config)
{
	return config_table(config, &feature_users);
}

static struct dialer_options
options_of(const struct sender_spec *spec, const struct user *user)
{
	const struct probe_options *probe = &spec->probe;
	const bool ptp = probe->given & PROBE_BIT(PTP) || spec->timestamp == TIMESTAMP_PTP;
	const uint32_t usual = user != NULL ? TWAMP_MODES_KEYED : TWAMP_MODE_OPEN;

	return (struct dialer_options){
		.control_port = spec->dst_port,
		.test_port = spec->negotiation.test_port,
		.dscp = probe->given & PROBE_BIT(REPLY_DSCP) ? probe->reply_dscp : probe->dscp,
		.size = probe->size,
		.timeout_ns = probe->timeout,
		.login = {.modes = (spec->negotiation.modes ?: usual) | (ptp ? TWAMP_MODE_PTP : 0),
			  .optional_modes = TWAMP_MODES_EXTENSIONS,
			  .user = user != NULL ? user->name : NULL,
			  .passphrase = user != NULL ? &user->passphrase : NULL},
	};
}

int
negotiation_check(const struct sender_spec *spec, const struct config *config, struct cause *cause)
{
	const struct negotiation_options *options = &spec->negotiation;

	if (params_check_needs(negotiation_params, options->given, "", cause) < 0)
		return -EINVAL;
	if (spec->probe.given & PROBE_BIT(LIGHT))
		return cause_set(cause, EINVAL, "give light or twamp, not both");
	for (enum probe_option option = 0; option < PROBE_OPTIONS; option++)
		if (spec->probe.given >> option & 1 && option != PROBE_REPLY_DSCP &&
		    probe_option_not_twamp(option) != NULL)
			return cause_set(cause, EINVAL, "%s cannot be combined with twamp: %s",
					 probe_params[option].name, probe_option_not_twamp(option));
	if (spec->auth[0] != '\0' || spec->hmac_tlv[0] != '\0' || spec->own_key != 0)
		return cause_set(cause, EINVAL, "twamp takes a user, and no STAMP key");
	if (spec->sessions > 1)
		return cause_set(cause, EINVAL, "a twamp sender has one session; add more senders");
	if (options->modes & TWAMP_MODES_KEYED && options->user[0] == '\0')
		return cause_set(cause, EINVAL, "that twamp-mode needs a user");
	if (config == NULL)
		return 0;

	const struct user *user = twamp_find_user(config, options->user);

	if (options->user[0] != '\0' && user == NULL)
		return cause_set(cause, ENOENT, "sender %s needs the user '%s'", spec->name,
				 words_safe_to_echo(options->user));
	return dialer_check((struct dialer_options[]){options_of(spec, user)}, cause);
}

bool
negotiation_is_outdated(const struct sender_spec *spec, const struct config *old,
			const struct config *new)
{
	const struct user *before = twamp_find_user(old, spec->negotiation.user);
	const struct user *after = twamp_find_user(new, spec->negotiation.user);

	return before != NULL && after != NULL &&
	       memcmp(&before->passphrase, &after->passphrase, sizeof(after->passphrase)) != 0;
}

static int
open_socket(void *context, int family)
{
	const struct started_sender *run = context;
	const struct host *host = host_find(run->control, run->spec->port, run->spec->vlan);

	return host != NULL ? host_socket(host, family, SOCK_STREAM, 0) : -ENODEV;
}

static void
started(void *context, const struct twamp_terms *terms)
{
	struct started_sender *run = context;

	started_set_problem(run, NULL);
	run->session_utc = clock_read_ns(CLOCK_REALTIME);
	run->unanswered = 0;
	run->run->aim.session = ROUTE_KNOWN;
	run->run->aim.terms = terms;
	started_steer(run);
}

/* A server that answers only to refuse is there, so we are not measuring, but it is not down. */
static void
ended(void *context, enum dialer_end end, const struct cause *cause)
{
	struct started_sender *run = context;

	started_set_problem(run, cause->text);
	run->run->aim.session = end == DIALER_SILENT ? ROUTE_UNREACHABLE : ROUTE_RESOLVING;
	started_steer(run);
}

void
negotiation_start(struct started_sender *run)
{
	struct dialers **dialers = control_state(run->control, &feature_negotiations);
	const struct sender_spec *spec = run->spec;
	struct dialer_options options =
		options_of(spec, twamp_find_user(run->control->config, spec->negotiation.user));
	struct cause cause = {"out of memory"};

	negotiation_end(run);
	if (spec->negotiation.given == 0 || !run->run->listed)
		return;
	if (run->run->aim.session == ROUTE_KNOWN) {
		run->run->aim.session = ROUTE_RESOLVING;
		started_steer(run);
	}
	options.server = run->run->aim.target;
	options.source = run->run->aim.source;
	options.sender_port = run->run->first_port;
	options.callbacks = (struct dialer_callbacks){open_socket, started, ended};
	options.context = run;
	*dialers = *dialers ?: dialers_create(run->control->loop);
	run->negotiation =
		*dialers != NULL ? (void *)dialer_create(*dialers, &options, &cause) : NULL;
	if (run->negotiation == NULL)
		started_set_problem(run, cause.text);
}

void
negotiation_end(struct started_sender *run)
{
	dialer_destroy((struct dialer *)run->negotiation);
	run->negotiation = NULL;
}

/* Silence from before the present session began says nothing about that session. */
void
negotiation_note_outage(struct started_sender *run, int64_t from)
{
	if (run->negotiation != NULL && from >= run->session_utc)
		dialer_redial((struct dialer *)run->negotiation);
}

void
negotiation_note_interval(struct started_sender *run, const struct history_interval *interval,
			  bool down)
{
	if (interval->received > 0)
		run->unanswered = 0;
	else if (interval->start >= run->session_utc)
		run->unanswered += interval->sent;
	if (down && run->unanswered >= LEAST_UNANSWERED)
		negotiation_note_outage(run, interval->start);
}

static void
stop(struct control *control)
{
	dialers_destroy(*(struct dialers **)control_state(control, &feature_negotiations));
}

const struct feature feature_negotiations = {.state_size = sizeof(struct dialers *), .stop = stop};
