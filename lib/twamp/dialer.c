/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides when to dial. A dialer rests on its timer, waits in a queue for its turn, or has a dial.
 */
#include "twamp/dialer.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "clock/system.h"
#include "twamp/deriver.h"
#include "twamp/dial.h"

#define TICKS_PER_S 100
#define DIALS_PER_TICK 3 /* from each queue */

/* A server does not wait long for our key, so no more logins start while this many wait for one. */
#define MAX_DERIVATIONS 16

/* A wait is from half of its limit to all of it. The limit doubles with each failure. */
#define FIRST_WAIT_LIMIT_S 2
#define LAST_WAIT_LIMIT_S 30

TAILQ_HEAD(dialer_list, dialer);

struct dialer {
	struct dialers *dialers;
	struct dialer_options options;
	char user[TWAMP_KEY_ID_LEN + 1];
	struct twamp_passphrase passphrase;
	struct event *timer;
	struct dialer_list *queue;
	struct dial *dial;
	unsigned int form;
	unsigned int wait_limit_s;
	int64_t started_ns; /* 0 while no session runs */
	TAILQ_ENTRY(dialer) in_queue;
	TAILQ_ENTRY(dialer) in_all;
};

struct dialers {
	struct dial_shared shared;
	struct event *tick;
	uint32_t count;
	struct dialer_list all;
	struct dialer_list open;
	struct dialer_list keyed;
};

static void
wake(struct dialers *dialers)
{
	if (!evtimer_pending(dialers->tick, NULL))
		dial_set_timer(dialers->tick, dialers->shared.second_ns / TICKS_PER_S);
}

static void
enqueue(struct dialer *dialer)
{
	struct dialers *dialers = dialer->dialers;

	dialer->queue =
		dialer->options.login.modes & TWAMP_MODES_KEYED ? &dialers->keyed : &dialers->open;
	TAILQ_INSERT_TAIL(dialer->queue, dialer, in_queue);
	wake(dialers);
}

static void
on_rested(evutil_socket_t fd, short what, void *dialer)
{
	(void)fd;
	(void)what;
	enqueue(dialer);
}

/* Only a session that lasted resets the wait, or a server that drops each one would be hammered. */
static void
hang_up(struct dialer *dialer)
{
	const int64_t second_ns = dialer->dialers->shared.second_ns;

	if (dialer->started_ns != 0 &&
	    clock_read_ns(CLOCK_MONOTONIC) - dialer->started_ns >= LAST_WAIT_LIMIT_S * second_ns)
		dialer->wait_limit_s = 0;
	dialer->started_ns = 0;
	dial_close(dialer->dial);
	dialer->dial = NULL;
	dialer->wait_limit_s =
		MIN(MAX(2 * dialer->wait_limit_s, FIRST_WAIT_LIMIT_S), LAST_WAIT_LIMIT_S);
	dial_set_timer(dialer->timer,
		       dialer->wait_limit_s * second_ns * (500 + arc4random_uniform(501)) / 1000);
}

static void
on_started(void *owner, const struct twamp_terms *terms)
{
	struct dialer *dialer = owner;

	dialer->started_ns = clock_read_ns(CLOCK_MONOTONIC);
	dialer->options.callbacks.started(dialer->options.context, terms);
}

static void
on_failed(void *owner, int rc, enum dialer_end end, const struct cause *cause)
{
	struct dialer *dialer = owner;

	/* Quick retries with a wrong passphrase could lock the account. */
	if (rc == -EACCES && end == DIALER_REFUSED)
		dialer->wait_limit_s = LAST_WAIT_LIMIT_S;
	hang_up(dialer);
	dialer->options.callbacks.ended(dialer->options.context, end, cause);
}

static void
dial_some(struct dialers *dialers, struct dialer_list *queue)
{
	for (int i = 0; i < DIALS_PER_TICK && !TAILQ_EMPTY(queue); i++) {
		struct dialer *dialer = TAILQ_FIRST(queue);

		TAILQ_REMOVE(queue, dialer, in_queue);
		dialer->queue = NULL;
		dial_open(&dialer->dial, &dialers->shared, &dialer->options, &dialer->form, dialer);
	}
}

static void
on_tick(evutil_socket_t fd, short what, void *argument)
{
	struct dialers *dialers = argument;

	(void)fd;
	(void)what;
	dial_some(dialers, &dialers->open);
	if (dialers->shared.derivations < MAX_DERIVATIONS)
		dial_some(dialers, &dialers->keyed);
	if (!TAILQ_EMPTY(&dialers->open) || !TAILQ_EMPTY(&dialers->keyed))
		wake(dialers);
}

int
dialer_check(const struct dialer_options *options, struct cause *cause)
{
	struct twamp_login login = options->login;
	struct twamp_controller trial;
	const int rc = twamp_controller_init(&trial, &login, &(struct twamp_entropy){0}, cause);

	explicit_bzero(&trial.derivation, sizeof(trial.derivation));
	if (rc == 0 && !ip_is_unspecified(&options->source) &&
	    ip_is_v4(&options->source) != ip_is_v4(&options->server))
		return cause_set(cause, EINVAL, "the source %s and the server %s differ in family",
				 ip_format(&options->source).text,
				 ip_format(&options->server).text);
	return rc ?: twamp_login_fit_size(&login, options->size, cause);
}

static void
keep_options(struct dialer *dialer, const struct dialer_options *options)
{
	struct twamp_login *login = &dialer->options.login;
	struct cause ignored;

	dialer->options = *options;
	dialer->options.control_port = options->control_port ?: TWAMP_CONTROL_PORT;
	twamp_login_fit_size(login, options->size, &ignored);
	if (login->modes & TWAMP_MODES_KEYED) {
		memcpy(dialer->user, login->user, strlen(login->user) + 1);
		dialer->passphrase = *login->passphrase;
	}
	login->user = dialer->user;
	login->passphrase = &dialer->passphrase;
}

struct dialer *
dialer_create(struct dialers *dialers, const struct dialer_options *options, struct cause *cause)
{
	if (dialer_check(options, cause) < 0)
		return NULL;
	if (dialers->count == DIALERS_MAX) {
		cause_write(cause, "more than %u control connections", DIALERS_MAX);
		return NULL;
	}

	struct dialer *dialer = calloc(1, sizeof(*dialer));

	if (dialer == NULL ||
	    (dialer->timer = evtimer_new(dialers->shared.loop, on_rested, dialer)) == NULL) {
		free(dialer);
		cause_write(cause, "out of memory");
		return NULL;
	}
	dialer->dialers = dialers;
	keep_options(dialer, options);
	TAILQ_INSERT_TAIL(&dialers->all, dialer, in_all);
	dialers->count++;
	enqueue(dialer);
	return dialer;
}

void
dialer_redial(struct dialer *dialer)
{
	if (dialer->started_ns != 0)
		hang_up(dialer);
}

void
dialer_destroy(struct dialer *dialer)
{
	if (dialer == NULL)
		return;
	dial_close(dialer->dial);
	if (dialer->queue != NULL)
		TAILQ_REMOVE(dialer->queue, dialer, in_queue);
	TAILQ_REMOVE(&dialer->dialers->all, dialer, in_all);
	dialer->dialers->count--;
	event_free(dialer->timer);
	explicit_bzero(dialer, sizeof(*dialer));
	free(dialer);
}

struct dialers *
dialers_create(struct event_base *loop)
{
	struct dialers *dialers = calloc(1, sizeof(*dialers));

	if (dialers == NULL || (dialers->tick = evtimer_new(loop, on_tick, dialers)) == NULL) {
		free(dialers);
		return NULL;
	}
	dialers->shared =
		(struct dial_shared){loop, NS_PER_S, .started = on_started, .failed = on_failed};
	TAILQ_INIT(&dialers->all);
	TAILQ_INIT(&dialers->open);
	TAILQ_INIT(&dialers->keyed);
	return dialers;
}

void
dialers_set_second(struct dialers *dialers, int64_t second_ns)
{
	dialers->shared.second_ns = second_ns;
}

void
dialers_destroy(struct dialers *dialers)
{
	if (dialers == NULL)
		return;
	for (struct dialer *dialer = TAILQ_FIRST(&dialers->all), *next; dialer != NULL;
	     dialer = next) {
		next = TAILQ_NEXT(dialer, in_all);
		dialer_destroy(dialer);
	}
	twamp_deriver_destroy(dialers->shared.deriver);
	event_free(dialers->tick);
	free(dialers);
}
