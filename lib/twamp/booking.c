/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/booking.h"

#include <errno.h>
#include <stdlib.h>

#include "base/quantity.h"

/* Declares `booking`, which the body may free. */
#define FOR_EACH_BOOKING(responder)                                                                \
	for (struct twamp_booking *booking = TAILQ_FIRST(&(responder)->bookings), *next;           \
	     booking != NULL && (next = TAILQ_NEXT(booking, of_responder), true); booking = next)

static void
count_sessions(struct twamp_responder *responder, int change)
{
	responder->booking_count += change;
	responder->peer->usage.sessions += change;
	responder->service->usage.sessions += change;
}

static void
wipe_and_free(struct twamp_booking *booking)
{
	explicit_bzero(booking, sizeof(*booking));
	free(booking);
}

static void
end(struct twamp_booking *booking)
{
	struct twamp_responder *responder = booking->responder;
	const struct twamp_host *host = &responder->service->host;

	/* RFC 5357, section 3.1: SERVWAIT resumes as though the session had been stopped. */
	if (booking->state == TWAMP_BOOKING_RUNNING)
		responder->quiet_since_ns = twamp_service_now(responder->service);
	if (booking->state == TWAMP_BOOKING_STOPPING)
		LIST_REMOVE(booking, of_peer);
	if (booking->state != TWAMP_BOOKING_ACCEPTED)
		host->stop(host->context, &booking->session);
	host->release_port(host->context, &booking->session);
	TAILQ_REMOVE(&responder->bookings, booking, of_responder);
	count_sessions(responder, -1);
	wipe_and_free(booking);
}

/* A client with fixed ports that runs again must not find them held by its own stopped session. */
static void
displace_predecessor(struct twamp_responder *responder, const struct twamp_booking *draft)
{
	struct twamp_booking *old;

	if (draft->requested_port == 0)
		return;
	LIST_FOREACH(old, &responder->peer->stopping, of_peer) {
		if (old->session.sender_port == draft->session.sender_port &&
		    old->requested_port == draft->requested_port &&
		    ip_equal(&old->session.receiver, &draft->session.receiver)) {
			responder->service->transport.wake(old->responder->link);
			end(old);
			return;
		}
	}
}

static bool
is_within_limits(struct twamp_responder *responder)
{
	const struct twamp_service *service = responder->service;
	const struct {
		const char *holder;
		uint32_t used, limit;
	} limits[] = {
		{"the server", service->usage.sessions, service->settings.max_sessions},
		{"this peer", responder->peer->usage.sessions, service->settings.max_peer_sessions},
		{"this connection", responder->booking_count, TWAMP_MAX_SIDS},
	};

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		if (limits[i].used >= limits[i].limit) {
			twamp_report(responder, TWAMP_SESSION_LIMIT,
				     "session refused: %s is at its limit of %u sessions",
				     limits[i].holder, limits[i].limit);
			return false;
		}
	}
	return true;
}

static enum twamp_accept
accept_for(int rc)
{
	if (rc == -ENOTSUP)
		return TWAMP_ACCEPT_UNSUPPORTED;
	return rc == -EACCES ? TWAMP_ACCEPT_FAILURE : TWAMP_ACCEPT_TEMPORARY_LIMIT;
}

enum twamp_accept
twamp_booking_add(struct twamp_responder *responder, const struct twamp_booking *draft,
		  struct twamp_booking **added)
{
	const struct twamp_host *host = &responder->service->host;
	struct cause cause = {"no test port is free"};

	displace_predecessor(responder, draft);
	if (!is_within_limits(responder))
		return TWAMP_ACCEPT_TEMPORARY_LIMIT;

	struct twamp_booking *booking = malloc(sizeof(*booking));

	if (booking == NULL) {
		twamp_report(responder, TWAMP_SESSION_LIMIT, "session refused: out of memory");
		return TWAMP_ACCEPT_TEMPORARY_LIMIT;
	}
	*booking = *draft;
	booking->responder = responder;
	booking->state = TWAMP_BOOKING_ACCEPTED;

	int rc = host->reserve_port(host->context, &booking->session, &cause);

	if (rc < 0) {
		twamp_report(responder, TWAMP_PORT_REFUSED, "session refused: %s", cause.text);
		wipe_and_free(booking);
		return accept_for(rc);
	}
	TAILQ_INSERT_TAIL(&responder->bookings, booking, of_responder);
	count_sessions(responder, 1);
	responder->service->counters[TWAMP_SESSIONS_ACCEPTED]++;
	*added = booking;
	return TWAMP_ACCEPT_OK;
}

struct twamp_booking *
twamp_booking_find(struct twamp_responder *responder, const struct twamp_sid *sid)
{
	struct twamp_booking *booking;

	TAILQ_FOREACH(booking, &responder->bookings, of_responder)
		if (twamp_sid_equal(&booking->session.sid, sid))
			break;
	return booking;
}

static enum twamp_accept
start_in_host(struct twamp_booking *booking)
{
	const struct twamp_host *host = &booking->responder->service->host;
	struct cause cause = {"the reflector cannot take it"};
	int rc = host->start(host->context, &booking->session, &cause);

	if (rc >= 0)
		return TWAMP_ACCEPT_OK;
	twamp_report(booking->responder, TWAMP_START_FAILED, "session on port %u not started: %s",
		     booking->session.receiver_port, cause.text);
	return accept_for(rc);
}

static void
mark_running(struct twamp_booking *booking)
{
	struct twamp_service *service = booking->responder->service;

	booking->state = TWAMP_BOOKING_RUNNING;
	booking->since_ns = twamp_service_now(service);
	service->counters[TWAMP_SESSIONS_STARTED]++;
}

enum twamp_accept
twamp_booking_start(struct twamp_booking *booking)
{
	enum twamp_accept accept = start_in_host(booking);

	if (accept == TWAMP_ACCEPT_OK)
		mark_running(booking);
	return accept;
}

enum twamp_accept
twamp_bookings_start(struct twamp_responder *responder)
{
	const struct twamp_host *host = &responder->service->host;
	enum twamp_accept accept = TWAMP_ACCEPT_OK;
	struct twamp_booking *booking, *failed;

	TAILQ_FOREACH(failed, &responder->bookings, of_responder) {
		if (failed->state == TWAMP_BOOKING_ACCEPTED)
			accept = start_in_host(failed);
		if (accept != TWAMP_ACCEPT_OK)
			break;
	}
	TAILQ_FOREACH(booking, &responder->bookings, of_responder) {
		if (booking == failed)
			break;
		if (booking->state != TWAMP_BOOKING_ACCEPTED)
			continue;
		if (failed == NULL)
			mark_running(booking);
		else
			host->stop(host->context, &booking->session);
	}
	return accept;
}

void
twamp_booking_stop(struct twamp_booking *booking)
{
	struct twamp_responder *responder = booking->responder;

	if (booking->state == TWAMP_BOOKING_ACCEPTED) {
		end(booking);
	} else if (booking->state == TWAMP_BOOKING_RUNNING) {
		booking->state = TWAMP_BOOKING_STOPPING;
		booking->since_ns = twamp_service_now(responder->service);
		LIST_INSERT_HEAD(&responder->peer->stopping, booking, of_peer);
	}
}

void
twamp_bookings_stop(struct twamp_responder *responder)
{
	FOR_EACH_BOOKING(responder)
	{
		if (booking->state == TWAMP_BOOKING_RUNNING)
			twamp_booking_stop(booking);
	}
}

void
twamp_bookings_end(struct twamp_responder *responder, enum twamp_booking_state state)
{
	FOR_EACH_BOOKING(responder)
	{
		if (booking->state == state)
			end(booking);
	}
}

uint32_t
twamp_bookings_count(const struct twamp_responder *responder, enum twamp_booking_state state)
{
	const struct twamp_booking *booking;
	uint32_t count = 0;

	TAILQ_FOREACH(booking, &responder->bookings, of_responder)
		count += booking->state == state;
	return count;
}

void
twamp_bookings_recheck(struct twamp_responder *responder)
{
	FOR_EACH_BOOKING(responder)
	{
		if (responder->policy.dscps >> booking->session.test.dscp & 1)
			continue;
		twamp_report(responder, TWAMP_REVOKED,
			     "session on port %u ended: the peer policy no longer allows DSCP %u",
			     booking->session.receiver_port, booking->session.test.dscp);
		end(booking);
	}
}

static int64_t
deadline_of(const struct twamp_booking *booking)
{
	int64_t refwait = booking->responder->service->settings.refwait_ns;

	if (booking->state == TWAMP_BOOKING_ACCEPTED)
		return INT64_MAX;
	if (booking->state == TWAMP_BOOKING_RUNNING)
		return booking->since_ns + refwait;
	return booking->since_ns + MIN(booking->timeout_ns, refwait);
}

int64_t
twamp_bookings_deadline(const struct twamp_responder *responder)
{
	const struct twamp_booking *booking;
	int64_t earliest = INT64_MAX;

	TAILQ_FOREACH(booking, &responder->bookings, of_responder)
		earliest = MIN(earliest, deadline_of(booking));
	return earliest;
}

/* The host is asked only when REFWAIT could have run out, so that a packet costs us nothing. */
static bool
refwait_has_expired(struct twamp_booking *booking, int64_t now)
{
	const struct twamp_service *service = booking->responder->service;
	int64_t idle = service->host.idle_ns(service->host.context, &booking->session);

	if (idle < service->settings.refwait_ns) {
		booking->since_ns = now - MAX(idle, 0);
		return false;
	}
	twamp_report(booking->responder, TWAMP_REFWAIT_EXPIRED,
		     "session on port %u ended: no test packet for %s (REFWAIT)",
		     booking->session.receiver_port,
		     quantity_format(QUANTITY_DURATION, service->settings.refwait_ns).text);
	return true;
}

void
twamp_bookings_expire(struct twamp_responder *responder)
{
	int64_t now = twamp_service_now(responder->service);

	FOR_EACH_BOOKING(responder)
	{
		if (now >= deadline_of(booking) &&
		    (booking->state == TWAMP_BOOKING_STOPPING || refwait_has_expired(booking, now)))
			end(booking);
	}
}
