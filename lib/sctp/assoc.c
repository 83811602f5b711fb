/* SPDX-License-Identifier: BSD-3-Clause */
/* Dispatches an association's chunks, and handles its heartbeats, timers and closing. */
#include "sctp/assoc.h"

#include <errno.h>

#include "sctp/cookie.h"
#include "sctp/ecn.h"
#include "sctp/receiver.h"
#include "sctp/sender.h"

#define HEARTBEAT_INFO_LEN 12 /* the parameter's header and the destination's nonce */

void
sctp_assoc_open(struct sctp_assoc *assoc, struct sctp_owner *owner, struct sctp_secret *secret,
		const struct sctp_packet *packet, uint32_t tsn, const struct sctp_offer *peer,
		int64_t now_ns)
{
	*assoc = (struct sctp_assoc){
		.owner = owner,
		.state = SCTP_STATE_ESTABLISHED,
		.local_port = packet->local_port,
		.remote_port = packet->remote_port,
		.local_tag = packet->tag,
		.peer_tag = peer->tag,
		.destination_count = 1 + peer->address_count,
		.control_ns = now_ns + SCTP_HEARTBEAT_NS,
		.sender = {.acked_tsn = tsn - 1,
			   .sent_tsn = tsn - 1,
			   .queued_tsn = tsn - 1,
			   .peer_window = peer->window,
			   .timed_ns = SCTP_NEVER},
		.receiver = {.cumulative_tsn = peer->tsn - 1,
			     .highest_tsn = peer->tsn - 1,
			     .streams = peer->streams,
			     .sack_ns = SCTP_NEVER},
		.ecn = {.negotiated = peer->ecn, .last_echo.tsn = tsn - 1},
	};
	for (unsigned int i = 0; i < assoc->destination_count; i++) {
		struct sctp_destination *to = &assoc->destinations[i];

		/*
		 * Copy the handshake's route as a placeholder. Nothing is sent to a listed address
		 * until a packet from that address has supplied its own route.
		 */
		to->path = *packet->path;
		if (i > 0)
			to->path.remote = peer->addresses[i - 1];
		to->confirmed = i == 0;
		to->nonce = sctp_secret_draw(secret);
		sctp_destination_init(to, tsn - 1);
	}
	assoc_count(assoc, SCTP_OPENED);
}

int
sctp_assoc_destination(const struct sctp_assoc *assoc, const struct ip_addr *remote)
{
	for (int i = 0; i < assoc->destination_count; i++)
		if (ip_equal(&assoc->destinations[i].path.remote, remote))
			return i;
	return -1;
}

bool
sctp_assoc_tag_matches(const struct sctp_assoc *assoc, const struct sctp_packet *packet)
{
	return packet->tag == (packet->tag_reflected ? assoc->peer_tag : assoc->local_tag);
}

static struct sctp_destination *
primary(struct sctp_assoc *assoc)
{
	return &assoc->destinations[assoc->sender.primary];
}

static void
send_chunk(struct sctp_assoc *assoc, const struct sctp_path *path, enum sctp_chunk_type type,
	   const void *value, size_t length)
{
	struct sctp_builder builder;

	assoc_start_packet(assoc, &builder);
	sctp_build_item(&builder, chunk_head(type, 0), value, length);
	sctp_owner_send(assoc->owner, &builder, path, ECN_NOT_ECT);
}

static void
close_as(struct sctp_assoc *assoc, enum sctp_counter ending)
{
	assoc->state = SCTP_STATE_CLOSED;
	assoc->ending = ending;
	assoc_count(assoc, ending);
}

static void
abort_with(struct sctp_assoc *assoc, uint16_t cause, const void *detail, size_t length)
{
	struct sctp_builder builder;

	assoc_start_packet(assoc, &builder);
	sctp_build_cause(&builder, chunk_head(CHUNK_ABORT, 0), cause, detail, length);
	sctp_owner_send(assoc->owner, &builder, &primary(assoc)->path, ECN_NOT_ECT);
	close_as(assoc, SCTP_ABORTED);
}

void
sctp_assoc_abort(struct sctp_assoc *assoc)
{
	if (assoc->state != SCTP_STATE_CLOSED)
		abort_with(assoc, CAUSE_USER_ABORT, NULL, 0);
}

void
sctp_assoc_shutdown(struct sctp_assoc *assoc)
{
	if (assoc->state == SCTP_STATE_ESTABLISHED)
		assoc->state = SCTP_STATE_SHUTDOWN_PENDING;
}

int
sctp_assoc_queue(struct sctp_assoc *assoc, struct sctp_message message)
{
	if (assoc->state != SCTP_STATE_ESTABLISHED)
		return -ESHUTDOWN;
	return sctp_sender_queue(&assoc->sender, message);
}

static void
send_error(struct sctp_assoc *assoc, struct sctp_arrival *arrival, uint16_t cause,
	   const void *detail, size_t length)
{
	if (!arrival->answered)
		sctp_owner_refuse(assoc->owner, arrival->packet, assoc->peer_tag, CHUNK_ERROR,
				  cause, detail, length);
	arrival->answered = true;
}

/* RFC 9260 section 8.3. */
static void
send_heartbeat(struct sctp_assoc *assoc, struct sctp_destination *to, int64_t now_ns)
{
	uint8_t info[HEARTBEAT_INFO_LEN];

	store_be16(info, PARAMETER_HEARTBEAT_INFO);
	store_be16(info + 2, sizeof(info));
	store64(info + SCTP_ITEM_HEADER_LEN, to->nonce);
	send_chunk(assoc, &to->path, CHUNK_HEARTBEAT, info, sizeof(info));
	to->heartbeat_sent_ns = now_ns;
}

static void
take_heartbeat(struct sctp_assoc *assoc, struct sctp_arrival *arrival,
	       const struct sctp_item *chunk)
{
	if (arrival->answered || chunk->length > SCTP_PMDCS - SCTP_ITEM_HEADER_LEN) {
		assoc_count(assoc, SCTP_HEARTBEAT_IGNORED);
		return;
	}
	send_chunk(assoc, arrival->packet->path, CHUNK_HEARTBEAT_ACK, chunk->value, chunk->length);
	arrival->answered = true;
}

static bool
t2_is_running(const struct sctp_assoc *assoc)
{
	return assoc->state >= SCTP_STATE_SHUTDOWN_SENT;
}

static void
take_heartbeat_ack(struct sctp_assoc *assoc, const struct sctp_item *chunk, int64_t now_ns)
{
	for (unsigned int i = 0; i < assoc->destination_count; i++) {
		struct sctp_destination *to = &assoc->destinations[i];

		if (chunk->length != HEARTBEAT_INFO_LEN || to->heartbeat_sent_ns == SCTP_NEVER ||
		    load64(chunk->value + SCTP_ITEM_HEADER_LEN) != to->nonce)
			continue;
		to->confirmed = true;
		to->heartbeat_sent_ns = SCTP_NEVER;
		assoc->errors = 0;
		if (!t2_is_running(assoc))
			assoc->control_ns = now_ns + SCTP_HEARTBEAT_NS;
		return;
	}
	assoc_count(assoc, SCTP_HEARTBEAT_IGNORED);
}

/* Send or repeat our SHUTDOWN or SHUTDOWN ACK, and start T2 (RFC 9260 section 9.2). */
static void
send_closing(struct sctp_assoc *assoc, int64_t now_ns)
{
	uint32_t cumulative = htobe32(assoc->receiver.cumulative_tsn);
	const struct sctp_path *path = &primary(assoc)->path;

	if (assoc->state == SCTP_STATE_SHUTDOWN_SENT)
		send_chunk(assoc, path, CHUNK_SHUTDOWN, &cumulative, sizeof(cumulative));
	else
		send_chunk(assoc, path, CHUNK_SHUTDOWN_ACK, NULL, 0);
	assoc->control_ns = now_ns + primary(assoc)->rto_ns;
}

static void
take_data(struct sctp_assoc *assoc, struct sctp_arrival *arrival, const struct sctp_item *chunk)
{
	if (chunk->length == SCTP_DATA_FIELDS_LEN) {
		abort_with(assoc, CAUSE_NO_USER_DATA, chunk->value, sizeof(uint32_t));
	} else if (!sctp_receiver_take_data(assoc, arrival, chunk)) {
		const uint8_t stream[4] = {chunk->value[4], chunk->value[5]};

		send_error(assoc, arrival, CAUSE_INVALID_STREAM, stream, sizeof(stream));
	}
}

static void
take_ack(struct sctp_assoc *assoc, struct sctp_arrival *arrival, const struct sctp_item *chunk)
{
	if (!sctp_sender_take_ack(assoc, arrival, chunk))
		abort_with(assoc, CAUSE_PROTOCOL_VIOLATION, NULL, 0);
	else if (chunk_type(chunk) == CHUNK_SHUTDOWN)
		assoc->state = SCTP_STATE_SHUTDOWN_RECEIVED;
}

/* Returns whether to read the next chunk. */
static bool
take_chunk(struct sctp_assoc *assoc, struct sctp_arrival *arrival, const struct sctp_item *chunk)
{
	switch (chunk_type(chunk)) {
	case CHUNK_DATA:
		take_data(assoc, arrival, chunk);
		break;
	case CHUNK_SACK:
	case CHUNK_SHUTDOWN:
		take_ack(assoc, arrival, chunk);
		break;
	case CHUNK_HEARTBEAT:
		take_heartbeat(assoc, arrival, chunk);
		break;
	case CHUNK_HEARTBEAT_ACK:
		take_heartbeat_ack(assoc, chunk, arrival->now_ns);
		break;
	case CHUNK_ECN_ECHO:
		sctp_ecn_take_echo(assoc, arrival, chunk);
		break;
	case CHUNK_CWR:
		sctp_ecn_take_cwr(assoc, arrival, chunk);
		break;
	case CHUNK_SHUTDOWN_ACK:
		if (t2_is_running(assoc)) {
			send_chunk(assoc, arrival->packet->path, CHUNK_SHUTDOWN_COMPLETE, NULL, 0);
			close_as(assoc, SCTP_SHUT_DOWN);
		}
		break;
	case CHUNK_ERROR:
	case CHUNK_COOKIE_ECHO:
	case CHUNK_COOKIE_ACK:
		break;
	default:
		assoc_count(assoc, SCTP_UNKNOWN_CHUNK);
		if (chunk->head & UNKNOWN_REPORT)
			send_error(assoc, arrival, CAUSE_UNRECOGNIZED_CHUNK,
				   chunk->value - SCTP_ITEM_HEADER_LEN,
				   chunk->length + SCTP_ITEM_HEADER_LEN);
		return chunk->head & UNKNOWN_SKIP;
	}
	return assoc->state != SCTP_STATE_CLOSED;
}

/*
 * Remember the route and UDP port of the newest packet (RFC 6951 section 5.4). If its source
 * address is unconfirmed, verify it with a heartbeat (RFC 9260 section 5.4).
 */
static void
learn_path(struct sctp_assoc *assoc, const struct sctp_arrival *arrival)
{
	struct sctp_destination *from = &assoc->destinations[arrival->source];

	from->path = *arrival->packet->path;
	if (!from->confirmed && (from->heartbeat_sent_ns == SCTP_NEVER ||
				 arrival->now_ns - from->heartbeat_sent_ns >= from->rto_ns))
		send_heartbeat(assoc, from, arrival->now_ns);
}

static void
send_due(struct sctp_assoc *assoc, int64_t now_ns)
{
	/*
	 * Send the SACK in a packet of its own. Bundled with new DATA it would be ECT, and a path
	 * that drops ECT in one direction would seem to drop it in both.
	 */
	if (assoc->receiver.sack_ns <= now_ns) {
		uint8_t to = assoc->receiver.source;
		struct sctp_builder builder;

		assoc_start_packet(assoc, &builder);
		sctp_receiver_build_sack(assoc, &builder, to);
		/* A packet without DATA is Not-ECT (ECN draft section 5.4). */
		sctp_owner_send(assoc->owner, &builder, &assoc->destinations[to].path, ECN_NOT_ECT);
	}
	sctp_sender_transmit(assoc, now_ns);
	if (assoc->state == SCTP_STATE_ESTABLISHED || t2_is_running(assoc) ||
	    !sctp_assoc_all_acked(assoc))
		return;
	assoc->state = assoc->state == SCTP_STATE_SHUTDOWN_PENDING ? SCTP_STATE_SHUTDOWN_SENT
								   : SCTP_STATE_SHUTDOWN_ACK_SENT;
	send_closing(assoc, now_ns);
}

static enum sctp_counter
take_chunks(struct sctp_assoc *assoc, struct sctp_arrival *arrival)
{
	struct sctp_walk walk = arrival->packet->chunks;
	struct sctp_item chunk;

	learn_path(assoc, arrival);
	while (sctp_walk_next(&walk, &chunk) && take_chunk(assoc, arrival, &chunk))
		;
	if (assoc->state == SCTP_STATE_CLOSED)
		return assoc->ending == SCTP_ABORTED ? SCTP_VIOLATION : SCTP_ACCEPTED;
	sctp_receiver_end_packet(assoc, arrival);
	sctp_ecn_send_cwr(assoc, arrival->source);
	bool was_shutdown_sent = assoc->state == SCTP_STATE_SHUTDOWN_SENT;

	send_due(assoc, arrival->now_ns);
	if (arrival->has_data && was_shutdown_sent) {
		assoc->errors = 0;
		send_closing(assoc, arrival->now_ns);
	}
	return SCTP_ACCEPTED;
}

enum sctp_counter
sctp_assoc_input(struct sctp_assoc *assoc, const struct sctp_packet *packet, int64_t now_ns)
{
	int source = sctp_assoc_destination(assoc, &packet->path->remote);
	struct sctp_arrival arrival = {.packet = packet, .now_ns = now_ns, .source = source};

	if (source < 0 || assoc->state == SCTP_STATE_CLOSED)
		return SCTP_OUT_OF_THE_BLUE;
	if (!sctp_assoc_tag_matches(assoc, packet))
		return SCTP_BAD_TAG;
	if (sctp_packet_has(packet, CHUNK_ABORT)) {
		close_as(assoc, SCTP_PEER_ABORTED);
		return SCTP_ACCEPTED;
	}
	if (sctp_packet_has(packet, CHUNK_SHUTDOWN_COMPLETE)) {
		if (assoc->state != SCTP_STATE_SHUTDOWN_ACK_SENT)
			return SCTP_UNEXPECTED;
		close_as(assoc, SCTP_SHUT_DOWN);
		return SCTP_ACCEPTED;
	}
	if (sctp_packet_has(packet, CHUNK_INIT_ACK)) /* RFC 9260 section 5.2.3 */
		return SCTP_UNEXPECTED;
	return take_chunks(assoc, &arrival);
}

static void
expire_control(struct sctp_assoc *assoc, int64_t now_ns)
{
	struct sctp_destination *to = primary(assoc);

	if (t2_is_running(assoc) || to->heartbeat_sent_ns != SCTP_NEVER) {
		sctp_destination_back_off(to);
		if (++assoc->errors > SCTP_MAX_RETRANSMITS)
			return;
	}
	if (t2_is_running(assoc)) {
		send_closing(assoc, now_ns);
	} else {
		send_heartbeat(assoc, to, now_ns);
		assoc->control_ns = now_ns + to->rto_ns;
	}
}

void
sctp_assoc_run(struct sctp_assoc *assoc, int64_t now_ns)
{
	if (assoc->state == SCTP_STATE_CLOSED)
		return;
	for (unsigned int i = 0; i < assoc->destination_count; i++) {
		if (assoc->destinations[i].t3_ns <= now_ns) {
			sctp_sender_expire(assoc, i);
			assoc->errors++;
		}
	}
	if (assoc->control_ns <= now_ns)
		expire_control(assoc, now_ns);
	if (assoc->errors > SCTP_MAX_RETRANSMITS) /* RFC 9260 section 8.1 */
		close_as(assoc, SCTP_TIMED_OUT);
	else
		send_due(assoc, now_ns);
}

int64_t
sctp_assoc_deadline(const struct sctp_assoc *assoc)
{
	int64_t deadline = MIN(assoc->control_ns, assoc->receiver.sack_ns);

	for (unsigned int i = 0; i < assoc->destination_count; i++)
		deadline = MIN(deadline, assoc->destinations[i].t3_ns);
	return assoc->state == SCTP_STATE_CLOSED ? SCTP_NEVER : deadline;
}

const char *
sctp_state_name(enum sctp_state state)
{
	static const char *const names[] = {
		[SCTP_STATE_CLOSED] = "closed",
		[SCTP_STATE_ESTABLISHED] = "established",
		[SCTP_STATE_SHUTDOWN_PENDING] = "shutdown-pending",
		[SCTP_STATE_SHUTDOWN_RECEIVED] = "shutdown-received",
		[SCTP_STATE_SHUTDOWN_SENT] = "shutdown-sent",
		[SCTP_STATE_SHUTDOWN_ACK_SENT] = "shutdown-ack-sent",
	};

	return names[state];
}
