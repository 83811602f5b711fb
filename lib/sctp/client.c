/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/client.h"

void
sctp_client_init(struct sctp_client *client, const uint8_t seed[SCTP_SEED_LEN])
{
	sctp_secret_init(&client->secret, seed);
	uint64_t drawn = sctp_secret_draw(&client->secret);

	client->tag = drawn;
	client->tsn = drawn >> 32;
	client->phase = SCTP_COOKIE_WAIT;
	client->t1_ns = INT64_MIN;
}

static void
send_handshake(struct sctp_client *client, int64_t now_ns)
{
	bool first = client->t1_ns == INT64_MIN;

	if (client->phase == SCTP_COOKIE_WAIT) {
		sctp_build_start(&client->handshake, client->local_port, client->remote_port, 0);
		sctp_init_build(&client->handshake, CHUNK_INIT, client->tag, client->tsn);
	}
	sctp_owner_send(&client->owner, &client->handshake, &client->path, ECN_NOT_ECT);
	client->rto_ns = first ? SCTP_RTO_INITIAL_NS : MIN(2 * client->rto_ns, SCTP_RTO_MAX_NS);
	client->sent_ns = first ? now_ns : SCTP_NEVER;
	client->t1_ns = now_ns + client->rto_ns;
}

static enum sctp_counter
take_init_ack(struct sctp_client *client, const struct sctp_packet *packet, int64_t now_ns)
{
	struct sctp_builder *builder = &client->handshake;
	struct sctp_init init;
	uint16_t cause = sctp_init_parse(&init, packet);

	sctp_build_start(builder, client->local_port, client->remote_port, init.offer.tag);
	if (cause == 0 && init.cookie.value == NULL)
		cause = CAUSE_PROTOCOL_VIOLATION;
	if (cause == 0 && !sctp_build_fits(builder, init.cookie.length))
		cause = CAUSE_OUT_OF_RESOURCE;
	if (cause != 0) {
		if (init.offer.tag != 0)
			sctp_owner_refuse(&client->owner, packet, init.offer.tag, CHUNK_ABORT,
					  cause, NULL, 0);
		client->phase = SCTP_CLIENT_UNUSABLE;
		return SCTP_BAD_INIT;
	}
	sctp_build_item(builder, chunk_head(CHUNK_COOKIE_ECHO, 0), init.cookie.value,
			init.cookie.length);
	/* Report unrecognized parameters in an ERROR chunk (section 3.2.2). */
	if (init.unrecognized_count > 0 &&
	    sctp_build_fits(builder, 2 * SCTP_ITEM_HEADER_LEN + init.unrecognized[0].length)) {
		uint8_t *error = sctp_build_item(builder, chunk_head(CHUNK_ERROR, 0), NULL, 0);

		sctp_init_report(builder, &init, CAUSE_UNRECOGNIZED_PARAMETERS);
		sctp_build_enclose(builder, error);
	}
	client->peer = init.offer;
	client->phase = SCTP_COOKIE_ECHOED;
	client->t1_ns = INT64_MIN;
	send_handshake(client, now_ns);
	return SCTP_ACCEPTED;
}

static enum sctp_counter
take_cookie_ack(struct sctp_client *client, const struct sctp_packet *packet, int64_t now_ns)
{
	sctp_assoc_open(&client->assoc, &client->owner, &client->secret, packet, client->tsn,
			&client->peer, now_ns);
	if (client->sent_ns != SCTP_NEVER)
		sctp_destination_measure(&client->assoc.destinations[0], now_ns - client->sent_ns);
	client->phase = SCTP_CLIENT_OPENED;
	return sctp_assoc_input(&client->assoc, packet, now_ns);
}

static enum sctp_counter
take_handshake(struct sctp_client *client, const struct sctp_packet *packet, int64_t now_ns)
{
	bool echoed = client->phase == SCTP_COOKIE_ECHOED;

	if (sctp_packet_has(packet, CHUNK_SHUTDOWN_ACK)) { /* section 8.5.1, rule E */
		sctp_owner_answer_stray(&client->owner, packet);
		return SCTP_OUT_OF_THE_BLUE;
	}
	if (packet->tag_reflected ? !echoed || packet->tag != client->peer.tag
				  : packet->tag != client->tag)
		return SCTP_BAD_TAG;
	if (sctp_packet_has(packet, CHUNK_ABORT)) {
		client->phase = SCTP_CLIENT_REFUSED;
		return SCTP_ACCEPTED;
	}
	if (!echoed && chunk_type(&packet->first) == CHUNK_INIT_ACK)
		return take_init_ack(client, packet, now_ns);
	if (echoed && chunk_type(&packet->first) == CHUNK_COOKIE_ACK)
		return take_cookie_ack(client, packet, now_ns);
	if (echoed && sctp_packet_has_error(packet, CAUSE_STALE_COOKIE)) {
		/*
		 * Start again (section 5.2.6). The new INIT waits for T1, so that a peer cannot
		 * drive us into a fast loop.
		 */
		client->phase = SCTP_COOKIE_WAIT;
		return SCTP_ACCEPTED;
	}
	return SCTP_UNEXPECTED;
}

static enum sctp_counter
dispatch(struct sctp_client *client, const struct sctp_packet *packet, int64_t now_ns)
{
	if (packet->local_port != client->local_port || packet->remote_port != client->remote_port)
		return SCTP_OUT_OF_THE_BLUE;
	if (client->phase == SCTP_CLIENT_OPENED)
		return sctp_assoc_input(&client->assoc, packet, now_ns);
	if (client->phase > SCTP_CLIENT_OPENED ||
	    !ip_equal(&packet->path->remote, &client->path.remote))
		return SCTP_OUT_OF_THE_BLUE;
	return take_handshake(client, packet, now_ns);
}

enum sctp_counter
sctp_client_input(struct sctp_client *client, const struct sctp_datagram *datagram, int64_t now_ns)
{
	struct sctp_packet packet;
	enum sctp_counter status = sctp_packet_parse(&packet, datagram);

	if (status == SCTP_ACCEPTED)
		status = dispatch(client, &packet, now_ns);
	return sctp_owner_account(&client->owner, status);
}

int64_t
sctp_client_deadline(const struct sctp_client *client)
{
	if (client->phase == SCTP_CLIENT_OPENED)
		return sctp_assoc_deadline(&client->assoc);
	return client->phase < SCTP_CLIENT_OPENED ? client->t1_ns : SCTP_NEVER;
}

void
sctp_client_run(struct sctp_client *client, int64_t now_ns)
{
	if (client->phase == SCTP_CLIENT_OPENED)
		sctp_assoc_run(&client->assoc, now_ns);
	else if (sctp_client_deadline(client) <= now_ns)
		send_handshake(client, now_ns);
}
