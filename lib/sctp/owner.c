/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/owner.h"

void
sctp_owner_send(struct sctp_owner *owner, struct sctp_builder *builder,
		const struct sctp_path *path, uint8_t ecn)
{
	const struct sctp_datagram datagram = {
		.path = path,
		.bytes = builder->bytes,
		.length = sctp_build_finish(builder),
		.tos = tos_make(path->dscp, ecn),
	};

	owner->counters.count[SCTP_SENT]++;
	owner->output.send(owner->output.context, &datagram);
}

void
sctp_owner_refuse(struct sctp_owner *owner, const struct sctp_packet *packet, uint32_t tag,
		  enum sctp_chunk_type type, uint16_t cause, const void *detail, size_t length)
{
	struct sctp_builder builder;

	sctp_build_start(&builder, packet->local_port, packet->remote_port, tag);
	sctp_build_cause(&builder, chunk_head(type, 0), cause, detail, length);
	sctp_owner_send(owner, &builder, packet->path, ECN_NOT_ECT);
}

void
sctp_owner_answer_stray(struct sctp_owner *owner, const struct sctp_packet *packet)
{
	uint8_t type = CHUNK_ABORT;
	struct sctp_builder builder;

	if (sctp_packet_has(packet, CHUNK_ABORT) || sctp_packet_has(packet, CHUNK_INIT))
		return;
	if (sctp_packet_has(packet, CHUNK_SHUTDOWN_ACK))
		type = CHUNK_SHUTDOWN_COMPLETE;
	else if (sctp_packet_has(packet, CHUNK_SHUTDOWN_COMPLETE) ||
		 sctp_packet_has(packet, CHUNK_COOKIE_ACK) ||
		 sctp_packet_has_error(packet, CAUSE_STALE_COOKIE))
		return;
	sctp_build_start(&builder, packet->local_port, packet->remote_port, packet->tag);
	sctp_build_item(&builder, chunk_head(type, FLAG_REFLECTED_TAG), NULL, 0);
	sctp_owner_send(owner, &builder, packet->path, ECN_NOT_ECT);
}
