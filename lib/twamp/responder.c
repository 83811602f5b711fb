/* SPDX-License-Identifier: BSD-3-Clause */
/* Set-up, authentication and timers of a control connection. */
#include "twamp/responder.h"

#include <stdlib.h>

#include "base/quantity.h"
#include "twamp/answer.h"
#include "twamp/commands.h"
#include "twamp/reservation.h"

static void
fill_random(const struct twamp_responder *responder, void *bytes, size_t length)
{
	const struct twamp_transport *transport = &responder->service->transport;

	transport->random(transport->context, bytes, length);
}

/*
 * Returns how readily a connection is closed to make room, or 0 for never. The peer that has most
 * loses one, without sessions if it can. An authenticated one with sessions stays.
 */
static uint64_t
rank_for_closing(const struct twamp_responder *responder, uint32_t least_weight)
{
	const uint32_t weight =
		shares_weight(&responder->service->connection_shares, responder->claimant);
	const bool idle = responder->reservation_count == 0;

	if (responder->state == TWAMP_RESPONDER_CLOSED || weight < least_weight ||
	    (responder->stream.keyed && (!idle || weight == 1)))
		return 0;
	return (uint64_t)weight << 1 | idle;
}

/*
 * Closes the oldest connection of the peer that has most, if that is clearly more than the newcomer
 * has. A newcomer that must authenticate is owed its first connection in any case.
 */
static bool
make_room(const struct twamp_responder *newcomer)
{
	struct twamp_service *service = newcomer->service;
	const uint32_t own = shares_weight(&service->connection_shares, newcomer->claimant);
	const bool owed = !(newcomer->policy.modes & TWAMP_MODE_OPEN) &&
			  newcomer->peer->usage.connections == 0;
	struct twamp_responder *each, *chosen = NULL;
	uint64_t best = 1;

	LIST_FOREACH(each, &service->responders, of_service) {
		const uint64_t rank = rank_for_closing(each, owed ? 1 : own + 2);

		if (rank >= best && each->peer != newcomer->peer) {
			chosen = each;
			best = rank;
		}
	}
	if (chosen == NULL)
		return false;
	twamp_report(chosen, TWAMP_DISPLACED,
		     "closed: the server is full, and this peer has %u connections",
		     chosen->peer->usage.connections);
	twamp_responder_close(chosen);
	service->transport.wake(chosen->link);
	return true;
}

static bool
may_connect(struct twamp_responder *responder)
{
	const struct twamp_service *service = responder->service;
	const struct twamp_settings *settings = &service->settings;

	if (!twamp_service_admit(service, &responder->ends, &responder->policy))
		twamp_report(responder, TWAMP_PEER_DENIED, "refused by the peer policy");
	else if (responder->peer->usage.connections >= settings->max_peer_connections)
		twamp_report(responder, TWAMP_CONNECTION_LIMIT,
			     "refused: this peer is at its limit of %u connections",
			     settings->max_peer_connections);
	else if (service->usage.connections >= settings->max_connections && !make_room(responder))
		twamp_report(responder, TWAMP_CONNECTION_LIMIT,
			     "refused: the server is at its limit of %u connections",
			     settings->max_connections);
	else
		return true;
	return false;
}

static void
greet(struct twamp_responder *responder)
{
	struct twamp_service *service = responder->service;
	struct twamp_greeting *greeting = &responder->greeting;

	service->counters[TWAMP_CONNECTIONS_OPENED]++;
	responder->id = ++service->last_id;
	responder->opened_ns = twamp_service_now(service);
	twamp_responder_set_state(responder, TWAMP_RESPONDER_GREETED);
	twamp_stream_expect(&responder->stream, sizeof(struct twamp_setup_response));
	store_be32(greeting->modes, responder->policy.modes);
	store_be32(greeting->count, service->settings.kdf_count);
	fill_random(responder, greeting->challenge, sizeof(greeting->challenge));
	fill_random(responder, greeting->salt, sizeof(greeting->salt));
	twamp_responder_send(responder, greeting, sizeof(*greeting));
}

struct twamp_responder *
twamp_responder_create(struct twamp_service *service, const struct twamp_ends *ends, void *link)
{
	struct twamp_responder *responder = calloc(1, sizeof(*responder));
	struct twamp_peer *peer = responder == NULL ? NULL : twamp_peer_hold(service, ends);

	if (peer == NULL) {
		twamp_service_report(service, ends, TWAMP_ACCEPT_FAILED, "refused: out of memory");
		free(responder);
		return NULL;
	}
	responder->service = service;
	responder->peer = peer;
	responder->link = link;
	responder->ends = *ends;
	responder->state = TWAMP_RESPONDER_CLOSED;
	responder->claimant = twamp_responder_claimant(responder, false);
	TAILQ_INIT(&responder->reservations);
	LIST_INSERT_HEAD(&service->responders, responder, of_service);
	if (!may_connect(responder)) {
		/*
		 * Refuse by a greeting with no modes (RFC 4656, section 3.1). Fill in Count,
		 * because clients check it even then.
		 */
		store_be32(responder->greeting.count, service->settings.kdf_count);
		service->transport.send(link, &responder->greeting, sizeof(responder->greeting));
		twamp_responder_destroy(responder);
		return NULL;
	}
	greet(responder);
	return responder;
}

static void
end_everything(struct twamp_responder *responder)
{
	twamp_responder_close(responder);
	twamp_reservations_end(responder, TWAMP_RESERVATION_STOPPING);
}

void
twamp_responder_destroy(struct twamp_responder *responder)
{
	end_everything(responder);
	LIST_REMOVE(responder, of_service);
	twamp_peer_drop(responder->service, responder->peer);
	explicit_bzero(responder, sizeof(*responder));
	free(responder);
}

static void
refuse_setup(struct twamp_responder *responder, enum twamp_accept accept)
{
	struct twamp_server_start start = {.accept = accept};

	twamp_responder_send(responder, &start, sizeof(start));
	twamp_responder_close(responder);
}

/* The keys are NULL in open mode. */
static void
accept_setup(struct twamp_responder *responder, const struct twamp_keys *keys)
{
	struct twamp_stream *stream = &responder->stream;
	struct twamp_server_start start = {.accept = TWAMP_ACCEPT_OK};

	store_be64(start.start_time,
		   timestamp_encode(TIMESTAMP_NTP, responder->service->started_utc_ns, 0));
	if (keys != NULL) {
		fill_random(responder, start.server_iv, sizeof(start.server_iv));
		twamp_stream_set_keys(stream, keys, stream->message.setup_response.client_iv,
				      start.server_iv);
		twamp_stream_seal_start_time(stream, start.start_time);
	}
	twamp_responder_set_state(responder, TWAMP_RESPONDER_READY);
	responder->quiet_since_ns = twamp_service_now(responder->service);
	twamp_stream_expect(stream, TWAMP_BLOCK_LEN);
	twamp_responder_send(responder, &start, sizeof(start));
}

/*
 * Fill in the input for the user's key derivation, and a digest of that input by which a change of
 * passphrase can be noticed. Return the user's modes, or 0 if there is no such user.
 */
static uint32_t
look_up_user(const struct twamp_responder *responder, struct twamp_derivation *derivation,
	     uint8_t *digest)
{
	const struct twamp_host *host = &responder->service->host;
	struct twamp_user user = {.modes = TWAMP_MODES_KEYED};
	uint32_t modes = 0;

	*derivation = (struct twamp_derivation){.count = load_be32(responder->greeting.count)};
	memcpy(derivation->salt, responder->greeting.salt, TWAMP_SALT_LEN);
	if (host->find_user(host->context, responder->user, &user)) {
		memcpy(derivation->passphrase.text, user.passphrase.text,
		       strnlen(user.passphrase.text, TWAMP_PASSPHRASE_MAX_LEN));
		modes = user.modes & TWAMP_MODES_KEYED;
	}
	crypto_sha256(derivation, sizeof(*derivation), digest);
	explicit_bzero(&user, sizeof(user));
	return modes;
}

/* Derive a key for an unknown user too, so that the delay does not reveal which names exist. */
static void
ask_for_key(struct twamp_responder *responder)
{
	const struct twamp_service *service = responder->service;
	uint32_t rank = responder->peer->usage.derivations;
	struct twamp_derivation derivation;

	memcpy(responder->user, responder->stream.message.setup_response.key_id, TWAMP_KEY_ID_LEN);
	responder->user_modes = look_up_user(responder, &derivation, responder->passphrase_digest);
	/*
	 * Count this peer's waiting derivations twice, so that it can take at most half of the
	 * places that other peers have left.
	 */
	if (service->usage.derivations + rank < service->settings.max_derivations &&
	    service->transport.derive(responder->link, &derivation, rank)) {
		twamp_responder_set_state(responder, TWAMP_RESPONDER_DERIVING);
	} else {
		twamp_report(responder, TWAMP_DERIVATION_LIMIT,
			     "refused: %u key derivations are waiting, %u of them for this peer",
			     service->usage.derivations, rank);
		refuse_setup(responder, TWAMP_ACCEPT_TEMPORARY_LIMIT);
	}
	explicit_bzero(&derivation, sizeof(derivation));
}

static void
handle_setup_response(struct twamp_responder *responder)
{
	uint32_t offered = load_be32(responder->greeting.modes) & responder->policy.modes;
	uint32_t field = load_be32(responder->stream.message.setup_response.mode);
	/* RFC 4656, section 3.1: bits that we do not know are ignored. */
	uint32_t chosen = field & TWAMP_MODES_ALL;

	if (field == 0) {
		twamp_report(responder, TWAMP_MODE_DECLINED,
			     "the client wants none of the modes %s",
			     twamp_modes_format(offered).text);
		twamp_responder_close(responder);
	} else if (__builtin_popcount(chosen & TWAMP_MODES_SECURITY) != 1 || chosen & ~offered) {
		twamp_report(
			responder, TWAMP_MODE_REFUSED,
			"refused: Mode %#x (%s) must have one security mode, and only modes of %s",
			field, twamp_modes_format(chosen).text, twamp_modes_format(offered).text);
		refuse_setup(responder, TWAMP_ACCEPT_UNSUPPORTED);
	} else {
		responder->modes = chosen;
		if (chosen & TWAMP_MODES_KEYED)
			ask_for_key(responder);
		else
			accept_setup(responder, NULL);
	}
}

static bool
authenticate(struct twamp_responder *responder, const struct twamp_token *token)
{
	uint32_t mode = responder->modes & TWAMP_MODES_KEYED;

	if (responder->user_modes == 0) {
		/*
		 * The name is untrusted, so replace non-ASCII octets to keep the log valid UTF-8.
		 */
		for (char *at = responder->user; *at != '\0'; at++)
			*at = *at & 0x80 ? '?' : *at;
		twamp_report(responder, TWAMP_AUTH_FAILED, "refused: there is no user '%s'",
			     responder->user);
	} else if (!crypto_equal(token->challenge, responder->greeting.challenge,
				 TWAMP_BLOCK_LEN)) {
		twamp_report(responder, TWAMP_AUTH_FAILED,
			     "refused: wrong passphrase for user '%s'", responder->user);
	} else if (!(responder->user_modes & mode)) {
		twamp_report(responder, TWAMP_MODE_REFUSED,
			     "refused: user '%s' may not use %s mode", responder->user,
			     twamp_modes_format(mode).text);
	} else {
		return true;
	}
	return false;
}

void
twamp_responder_derived(struct twamp_responder *responder, const uint8_t *key)
{
	if (responder->state != TWAMP_RESPONDER_DERIVING)
		return;
	if (key == NULL) {
		twamp_report(responder, TWAMP_DERIVATION_LIMIT,
			     "refused: libcrypto derived no key");
		refuse_setup(responder, TWAMP_ACCEPT_INTERNAL_ERROR);
		return;
	}

	struct twamp_token token = responder->stream.message.setup_response.token;

	crypto_aes_decrypt_once(key, &token, sizeof(token));
	if (authenticate(responder, &token))
		accept_setup(responder, &token.keys);
	else
		refuse_setup(responder, TWAMP_ACCEPT_FAILURE);
	explicit_bzero(&token, sizeof(token));
}

size_t
twamp_responder_wants(const struct twamp_responder *responder)
{
	if (responder->state == TWAMP_RESPONDER_CLOSED)
		return 0;
	return twamp_stream_missing(&responder->stream);
}

size_t
twamp_responder_receive(struct twamp_responder *responder, const uint8_t *bytes, size_t length)
{
	size_t taken = 0;

	while (taken < length && twamp_responder_wants(responder) > 0) {
		taken += twamp_stream_gather(&responder->stream, bytes + taken, length - taken);
		if (twamp_stream_missing(&responder->stream) > 0)
			break;
		if (responder->state == TWAMP_RESPONDER_GREETED)
			handle_setup_response(responder);
		else
			twamp_command_handle(responder);
	}
	return taken;
}

void
twamp_responder_hang_up(struct twamp_responder *responder)
{
	if (twamp_responder_wants(responder) > 0 && responder->stream.gathered > 0)
		twamp_report(responder, TWAMP_TRUNCATED,
			     "the connection ended %zu octets into a message",
			     responder->stream.gathered);
	twamp_responder_close(responder);
}

static bool
user_still_valid(struct twamp_responder *responder)
{
	struct twamp_derivation derivation;
	uint8_t digest[CRYPTO_SHA256_LEN];

	responder->user_modes = look_up_user(responder, &derivation, digest);
	explicit_bzero(&derivation, sizeof(derivation));
	return responder->user_modes & responder->modes &&
	       memcmp(digest, responder->passphrase_digest, sizeof(digest)) == 0;
}

void
twamp_responder_recheck(struct twamp_responder *responder)
{
	const char *why = NULL;

	if (!twamp_service_admit(responder->service, &responder->ends, &responder->policy))
		why = "the peer policy now refuses it";
	else if (responder->modes & ~responder->policy.modes)
		why = "its mode is no longer offered";
	else if (responder->modes & TWAMP_MODES_KEYED && !user_still_valid(responder))
		why = "its user was changed or removed";
	if (why != NULL) {
		twamp_report(responder, TWAMP_REVOKED, "closed: %s", why);
		end_everything(responder);
	}
	twamp_reservations_recheck(responder);
}

/* SERVWAIT is suspended while any session runs (RFC 5357 section 3.1, RFC 5938 section 3.6). */
static int64_t
connection_deadline(const struct twamp_responder *responder)
{
	const struct twamp_settings *settings = &responder->service->settings;

	if (responder->state == TWAMP_RESPONDER_CLOSED ||
	    twamp_reservations_count(responder, TWAMP_RESERVATION_RUNNING) > 0)
		return INT64_MAX;
	if (responder->state == TWAMP_RESPONDER_READY)
		return responder->quiet_since_ns + settings->servwait_ns;
	return responder->opened_ns + settings->setup_wait_ns;
}

int64_t
twamp_responder_deadline(const struct twamp_responder *responder)
{
	int64_t connection = connection_deadline(responder);
	int64_t sessions = twamp_reservations_deadline(responder);

	return MIN(connection, sessions);
}

void
twamp_responder_tick(struct twamp_responder *responder)
{
	const struct twamp_settings *settings = &responder->service->settings;

	twamp_reservations_expire(responder);
	if (twamp_service_now(responder->service) < connection_deadline(responder))
		return;
	if (responder->state == TWAMP_RESPONDER_READY)
		twamp_report(responder, TWAMP_SERVWAIT_EXPIRED,
			     "closed: no command for %s (SERVWAIT)",
			     quantity_format(QUANTITY_DURATION, settings->servwait_ns).text);
	else
		twamp_report(responder, TWAMP_SETUP_EXPIRED, "closed: not set up within %s",
			     quantity_format(QUANTITY_DURATION, settings->setup_wait_ns).text);
	twamp_responder_close(responder);
}
