/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/reservation.h"

#include <errno.h>
#include <stdlib.h>

#include "base/quantity.h"

/* Loops over a responder's sessions as `reservation`, which the body may free. */
#define FOR_EACH_RESERVATION(responder)                                                            \
	for (struct twamp_reservation *reservation = TAILQ_FIRST(&(responder)->reservations),      \
				      *next;                                                       \
	     reservation != NULL && (next = TAILQ_NEXT(reservation, of_responder), true);          \
	     reservation = next)

static void
count_sessions(struct twamp_responder *responder, int change)
{
	responder->reservation_count += change;
	responder->peer->usage.sessions += change;
	responder->service->usage.sessions += change;
	shares_count(&responder->service->session_shares,
		     twamp_responder_claimant(responder, responder->stream.keyed), change);
}

static void
wipe_and_free(struct twamp_reservation *reservation)
{
	explicit_bzero(reservation, sizeof(*reservation));
	free(reservation);
}

static void
end(struct twamp_reservation *reservation)
{
	struct twamp_responder *responder = reservation->responder;
	const struct twamp_host *host = &responder->service->host;

	/* SERVWAIT resumes as though the session had been stopped (RFC 5357, section 3.1). */
	if (reservation->state == TWAMP_RESERVATION_RUNNING)
		responder->quiet_since_ns = twamp_service_now(responder->service);
	if (reservation->state == TWAMP_RESERVATION_STOPPING)
		LIST_REMOVE(reservation, of_peer);
	if (reservation->state != TWAMP_RESERVATION_ACCEPTED)
		host->stop(host->context, &reservation->session);
	host->release_port(host->context, &reservation->session);
	TAILQ_REMOVE(&responder->reservations, reservation, of_responder);
	count_sessions(responder, -1);
	wipe_and_free(reservation);
}

/*
 * End a stopped session of this peer that has the same ports as the new one. Otherwise a client
 * with fixed ports could not run again until the old session's Timeout had passed.
 */
static void
end_stopped_duplicate(struct twamp_responder *responder, const struct twamp_reservation *draft)
{
	struct twamp_reservation *old;

	if (draft->requested_port == 0)
		return;
	LIST_FOREACH(old, &responder->peer->stopping, of_peer) {
		if (old->session.sender_port == draft->session.sender_port &&
		    old->requested_port == draft->requested_port &&
		    ip_equal(&old->session.sender, &draft->session.sender) &&
		    ip_equal(&old->session.receiver, &draft->session.receiver)) {
			responder->service->transport.wake(old->responder->link);
			end(old);
			return;
		}
	}
}

/*
 * A session cannot be taken back, so a peer is stopped before it has taken the last of the room.
 * The factor leaves `peer-sessions` as the limit that counts while the server is far from full.
 */
static bool
is_within_share(struct twamp_responder *responder)
{
	const struct twamp_service *service = responder->service;
	const bool keyed = responder->stream.keyed;
	const uint32_t room =
		shares_room(service->usage.sessions, service->settings.max_sessions, keyed);

	if (shares_weight(&service->session_shares, twamp_responder_claimant(responder, keyed)) <
	    8 * room)
		return true;
	twamp_report(
		responder, TWAMP_SESSION_LIMIT,
		"session refused: the last %u of the server's %u sessions are kept for other peers",
		service->settings.max_sessions - service->usage.sessions,
		service->settings.max_sessions);
	return false;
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
		{"this connection", responder->reservation_count, TWAMP_MAX_SIDS},
	};

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		if (limits[i].used >= limits[i].limit) {
			twamp_report(responder, TWAMP_SESSION_LIMIT,
				     "session refused: %s is at its limit of %u sessions",
				     limits[i].holder, limits[i].limit);
			return false;
		}
	}
	return is_within_share(responder);
}

static enum twamp_accept
accept_for(int rc)
{
	if (rc == -ENOTSUP)
		return TWAMP_ACCEPT_UNSUPPORTED;
	return rc == -EACCES ? TWAMP_ACCEPT_FAILURE : TWAMP_ACCEPT_TEMPORARY_LIMIT;
}

enum twamp_accept
twamp_reservation_add(struct twamp_responder *responder, const struct twamp_reservation *draft,
		      struct twamp_reservation **added)
{
	const struct twamp_host *host = &responder->service->host;
	struct cause cause = {"no test port is free"};

	end_stopped_duplicate(responder, draft);
	if (!is_within_limits(responder))
		return TWAMP_ACCEPT_TEMPORARY_LIMIT;

	struct twamp_reservation *reservation = malloc(sizeof(*reservation));

	if (reservation == NULL) {
		twamp_report(responder, TWAMP_SESSION_LIMIT, "session refused: out of memory");
		return TWAMP_ACCEPT_TEMPORARY_LIMIT;
	}
	*reservation = *draft;
	reservation->responder = responder;
	reservation->state = TWAMP_RESERVATION_ACCEPTED;

	int rc = host->reserve_port(host->context, &reservation->session, &cause);

	if (rc < 0) {
		twamp_report(responder, TWAMP_PORT_REFUSED, "session refused: %s", cause.text);
		wipe_and_free(reservation);
		return accept_for(rc);
	}
	TAILQ_INSERT_TAIL(&responder->reservations, reservation, of_responder);
	count_sessions(responder, 1);
	responder->service->counters[TWAMP_SESSIONS_ACCEPTED]++;
	*added = reservation;
	return TWAMP_ACCEPT_OK;
}

struct twamp_reservation *
twamp_reservation_find(struct twamp_responder *responder, const struct twamp_sid *sid)
{
	struct twamp_reservation *reservation;

	TAILQ_FOREACH(reservation, &responder->reservations, of_responder)
		if (twamp_sid_equal(&reservation->session.sid, sid))
			break;
	return reservation;
}

static enum twamp_accept
start_in_host(struct twamp_reservation *reservation)
{
	const struct twamp_host *host = &reservation->responder->service->host;
	struct cause cause = {"the reflector cannot take it"};
	int rc = host->start(host->context, &reservation->session, &cause);

	if (rc >= 0)
		return TWAMP_ACCEPT_OK;
	twamp_report(reservation->responder, TWAMP_START_FAILED,
		     "session on port %u not started: %s", reservation->session.receiver_port,
		     cause.text);
	return accept_for(rc);
}

static void
mark_running(struct twamp_reservation *reservation)
{
	struct twamp_service *service = reservation->responder->service;

	reservation->state = TWAMP_RESERVATION_RUNNING;
	reservation->since_ns = twamp_service_now(service);
	service->counters[TWAMP_SESSIONS_STARTED]++;
}

enum twamp_accept
twamp_reservation_start(struct twamp_reservation *reservation)
{
	enum twamp_accept accept = start_in_host(reservation);

	if (accept == TWAMP_ACCEPT_OK)
		mark_running(reservation);
	return accept;
}

enum twamp_accept
twamp_reservations_start(struct twamp_responder *responder)
{
	const struct twamp_host *host = &responder->service->host;
	enum twamp_accept accept = TWAMP_ACCEPT_OK;
	struct twamp_reservation *reservation, *failed;

	TAILQ_FOREACH(failed, &responder->reservations, of_responder) {
		if (failed->state == TWAMP_RESERVATION_ACCEPTED)
			accept = start_in_host(failed);
		if (accept != TWAMP_ACCEPT_OK)
			break;
	}
	TAILQ_FOREACH(reservation, &responder->reservations, of_responder) {
		if (reservation == failed)
			break;
		if (reservation->state != TWAMP_RESERVATION_ACCEPTED)
			continue;
		if (failed == NULL)
			mark_running(reservation);
		else
			host->stop(host->context, &reservation->session);
	}
	return accept;
}

void
twamp_reservation_stop(struct twamp_reservation *reservation)
{
	struct twamp_responder *responder = reservation->responder;

	if (reservation->state == TWAMP_RESERVATION_ACCEPTED) {
		end(reservation);
	} else if (reservation->state == TWAMP_RESERVATION_RUNNING) {
		reservation->state = TWAMP_RESERVATION_STOPPING;
		reservation->since_ns = twamp_service_now(responder->service);
		LIST_INSERT_HEAD(&responder->peer->stopping, reservation, of_peer);
	}
}

void
twamp_reservations_stop(struct twamp_responder *responder)
{
	FOR_EACH_RESERVATION(responder)
	{
		if (reservation->state == TWAMP_RESERVATION_RUNNING)
			twamp_reservation_stop(reservation);
	}
}

void
twamp_reservations_end(struct twamp_responder *responder, enum twamp_reservation_state state)
{
	FOR_EACH_RESERVATION(responder)
	{
		if (reservation->state == state)
			end(reservation);
	}
}

uint32_t
twamp_reservations_count(const struct twamp_responder *responder,
			 enum twamp_reservation_state state)
{
	const struct twamp_reservation *reservation;
	uint32_t count = 0;

	TAILQ_FOREACH(reservation, &responder->reservations, of_responder)
		count += reservation->state == state;
	return count;
}

void
twamp_reservations_recheck(struct twamp_responder *responder)
{
	FOR_EACH_RESERVATION(responder)
	{
		if (responder->policy.dscps >> reservation->session.test.dscp & 1)
			continue;
		twamp_report(responder, TWAMP_REVOKED,
			     "session on port %u ended: the peer policy no longer allows DSCP %u",
			     reservation->session.receiver_port, reservation->session.test.dscp);
		end(reservation);
	}
}

static int64_t
deadline_of(const struct twamp_reservation *reservation)
{
	int64_t refwait = reservation->responder->service->settings.refwait_ns;

	if (reservation->state == TWAMP_RESERVATION_ACCEPTED)
		return INT64_MAX;
	if (reservation->state == TWAMP_RESERVATION_RUNNING)
		return reservation->since_ns + refwait;
	return reservation->since_ns + MIN(reservation->timeout_ns, refwait);
}

int64_t
twamp_reservations_deadline(const struct twamp_responder *responder)
{
	const struct twamp_reservation *reservation;
	int64_t earliest = INT64_MAX;

	TAILQ_FOREACH(reservation, &responder->reservations, of_responder)
		earliest = MIN(earliest, deadline_of(reservation));
	return earliest;
}

/*
 * Ask the host for the session's idle time only when REFWAIT could have expired, so that test
 * packets cause no work here. If a packet has arrived meanwhile, restart the wait from it.
 */
static bool
refwait_has_expired(struct twamp_reservation *reservation, int64_t now)
{
	const struct twamp_service *service = reservation->responder->service;
	int64_t idle = service->host.idle_ns(service->host.context, &reservation->session);

	if (idle < service->settings.refwait_ns) {
		reservation->since_ns = now - MAX(idle, 0);
		return false;
	}
	twamp_report(reservation->responder, TWAMP_REFWAIT_EXPIRED,
		     "session on port %u ended: no test packet for %s (REFWAIT)",
		     reservation->session.receiver_port,
		     quantity_format(QUANTITY_DURATION, service->settings.refwait_ns).text);
	return true;
}

void
twamp_reservations_expire(struct twamp_responder *responder)
{
	int64_t now = twamp_service_now(responder->service);

	FOR_EACH_RESERVATION(responder)
	{
		if (now >= deadline_of(reservation) &&
		    (reservation->state == TWAMP_RESERVATION_STOPPING ||
		     refwait_has_expired(reservation, now)))
			end(reservation);
	}
}
