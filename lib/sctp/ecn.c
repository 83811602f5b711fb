/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/ecn.h"

/*
 * Stop using a codepoint after this many losses with no delivery. The initial window holds fewer
 * full-size messages, so one short outage is not taken for a path that drops the codepoint.
 */
#define BLACK_HOLE_LOSSES 8

uint8_t
sctp_ecn_codepoint(const struct sctp_assoc *assoc, uint8_t wanted, uint8_t to)
{
	const struct sctp_sender *sender = &assoc->sender;
	bool denied = assoc->destinations[to].path.ecn_denied >> wanted & 1;
	bool black_hole = sender->acked_first_try[wanted] == 0 &&
			  sender->acked_after_retry[wanted] >= BLACK_HOLE_LOSSES;

	return assoc->ecn.negotiated && !denied && !black_hole ? wanted : ECN_NOT_ECT;
}

/* Section 5.3. */
bool
sctp_ecn_take_mark(struct sctp_assoc *assoc, const struct sctp_arrival *arrival)
{
	struct sctp_ecn *ecn = &assoc->ecn;

	if (tos_ecn(arrival->packet->tos) != ECN_CE)
		return false;
	/* Ignore a mark without negotiation or without DATA in the window (sections 5.1, 5.5). */
	if (!ecn->negotiated || !arrival->in_window) {
		assoc_count(assoc, SCTP_CE_IGNORED);
		return false;
	}
	if (!ecn->echo.pending) {
		ecn->echo = (typeof(ecn->echo)){.pending = true, .tsn = arrival->lowest_tsn};
	} else if (serial_after(arrival->lowest_tsn, ecn->echo.tsn)) {
		ecn->echo.tsn = arrival->lowest_tsn;
	}
	ecn->echo.count++;
	assoc_count(assoc, SCTP_CE_RECEIVED);
	return true;
}

void
sctp_ecn_build_echo(struct sctp_assoc *assoc, struct sctp_builder *builder, uint8_t to)
{
	if (!assoc->ecn.echo.pending)
		return;
	uint8_t *value = sctp_build_item(builder, chunk_head(CHUNK_ECN_ECHO, 0), NULL, 8);

	store_be32(value, assoc->ecn.echo.tsn);
	store_be32(value + 4, assoc->ecn.echo.count);
	assoc->ecn.echo.sent_to |= 1 << to;
	assoc->stats.echoes_sent++;
}

void
sctp_ecn_take_cwr(struct sctp_assoc *assoc, const struct sctp_arrival *arrival,
		  const struct sctp_item *chunk)
{
	struct sctp_ecn *ecn = &assoc->ecn;
	bool source_ok = chunk->head & FLAG_OVERRIDE || ecn->echo.sent_to >> arrival->source & 1;

	if (!ecn->negotiated || !source_ok) {
		assoc_count(assoc, SCTP_ECN_CHUNK_IGNORED);
		return;
	}
	assoc->stats.cwrs_received++;
	if (!serial_after(ecn->echo.tsn, load_be32(chunk->value)))
		ecn->echo.pending = false;
}

/*
 * Add the new marks of an ECN Echo to the total (section 5.2, steps 6 and 7). The peer restarts its
 * count when a CWR reaches it, and we cannot know when that is. So take a count that has grown as
 * continued, and any other as restarted. If both are possible, this gives the smaller number of
 * marks.
 */
static void
count_marks(struct sctp_assoc *assoc, uint32_t tsn, uint32_t count)
{
	struct sctp_ecn *ecn = &assoc->ecn;
	bool continues = ecn->last_echo.open && serial_after(count, ecn->last_echo.count);

	if (!serial_after(tsn, ecn->last_echo.tsn) && !(tsn == ecn->last_echo.tsn && continues))
		return;
	uint32_t marks = continues ? count - ecn->last_echo.count : count;
	uint64_t unmarked =
		sctp_packet_total(assoc->stats.packets_sent) - assoc->stats.marks_echoed;

	assoc->stats.marks_echoed += MIN(marks, unmarked);
	ecn->last_echo = (typeof(ecn->last_echo)){.open = true, .tsn = tsn, .count = count};
}

void
sctp_ecn_take_sack_without_echo(struct sctp_assoc *assoc)
{
	if (!serial_after(assoc->ecn.last_echo.tsn, assoc->sender.acked_tsn))
		assoc->ecn.last_echo.open = false;
}

/* Section 5.2. */
void
sctp_ecn_take_echo(struct sctp_assoc *assoc, struct sctp_arrival *arrival,
		   const struct sctp_item *chunk)
{
	struct sctp_sender *sender = &assoc->sender;
	uint32_t tsn = load_be32(chunk->value);

	if (!assoc->ecn.negotiated || serial_after(tsn, sender->sent_tsn)) {
		assoc_count(assoc, SCTP_ECN_CHUNK_IGNORED);
		return;
	}
	/* Step 2. Only a first transmission can have been marked. */
	bool found = sender->sent_tsn - tsn < sender->sent_tsn - sender->acked_tsn;
	uint8_t selected = found ? sender_slot(sender, tsn)->first_destination : arrival->source;
	struct sctp_destination *to = &assoc->destinations[selected];

	arrival->has_echo = true;
	assoc->stats.echoes_received++;
	if (found && sctp_destination_reduce(to, tsn, sender->sent_tsn))
		assoc->stats.window_reductions++;
	if (serial_after(tsn, to->ecn_echo_last))
		to->ecn_echo_last = tsn;
	count_marks(assoc, tsn, chunk->length == 8 ? load_be32(chunk->value + 4) : 1);
	/* Step 8: this replaces any CWR that has not left. */
	assoc->ecn.cwr.due = true;
	assoc->ecn.cwr.flags = found ? 0 : FLAG_OVERRIDE;
	assoc->ecn.cwr.tsn = to->ecn_echo_last;
}

void
sctp_ecn_send_cwr(struct sctp_assoc *assoc, uint8_t to)
{
	struct sctp_builder builder;

	if (!assoc->ecn.cwr.due)
		return;
	assoc_start_packet(assoc, &builder);
	store_be32(sctp_build_item(&builder, chunk_head(CHUNK_CWR, assoc->ecn.cwr.flags), NULL, 4),
		   assoc->ecn.cwr.tsn);
	sctp_owner_send(assoc->owner, &builder, &assoc->destinations[to].path, ECN_NOT_ECT);
	assoc->ecn.cwr.due = false;
	assoc->stats.cwrs_sent++;
}
