/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/responder.h"

#include "sctp/cookie.h"
#include "sctp/table.h"

struct sctp_responder {
	int64_t deadline_ns;
	bool has_siblings;
	struct sctp_table table;
	struct sctp_owner owner;
	struct sctp_secret secret;
};

static void
compose_report(struct sctp_assoc *assoc, const struct sctp_message *message, uint8_t tos,
	       bool again, uint8_t *payload)
{
	const struct sctp_entry *entry = (const struct sctp_entry *)assoc;
	struct sctp_report report = {
		.kind = SCTP_REPORT,
		.tos = tos,
		.again = again,
		.reply_ecn = message->ecn,
		.ecn_offered = assoc->ecn.negotiated,
		.ecn_denied = assoc->destinations[assoc->sender.primary].path.ecn_denied,
		.dscp_seen = entry->dscp_seen,
		.retransmissions = assoc->stats.retransmissions,
		.echoes = assoc->stats.echoes_received,
		.window_reductions = assoc->stats.window_reductions,
		.reordered = entry->reordered,
		.requests = entry->requests,
	};

	for (unsigned int ecn = 0; ecn < ECN_COUNT; ecn++)
		report.sent[ecn] = assoc->stats.packets_sent[ecn];
	sctp_report_write(payload, &report);
}

/* Queue as many pending reports as the sender has room for. Return whether any was queued. */
static bool
queue_reports(struct sctp_entry *entry)
{
	struct sctp_message report = {.length = SCTP_REPORT_LEN};
	bool queued = false;

	for (; report.ecn < ECN_COUNT; report.ecn++) {
		while (entry->reports_pending[report.ecn] > 0 &&
		       sctp_assoc_queue(&entry->assoc, report) == 0) {
			entry->reports_pending[report.ecn]--;
			queued = true;
		}
	}
	return queued;
}

static void
take_request(struct sctp_assoc *assoc, const uint8_t *payload, size_t length, uint8_t tos,
	     bool overtaken)
{
	struct sctp_entry *entry = (struct sctp_entry *)assoc;
	struct sctp_report request;

	if (!sctp_report_read(&request, payload, length) || request.kind != SCTP_REQUEST)
		return;
	entry->requests.count[tos_ecn(request.tos)][tos_ecn(tos)]++;
	entry->reordered += overtaken && !request.again;
	entry->dscp_seen = tos_dscp(tos);
	if (entry->reports_pending[request.reply_ecn] < SCTP_MAX_UNREPORTED)
		entry->reports_pending[request.reply_ecn]++;
	else
		assoc->owner->counters.count[SCTP_REPORT_SKIPPED]++;
	queue_reports(entry);
}

size_t
sctp_responder_size(uint32_t capacity)
{
	if (capacity == 0 || capacity > SCTP_MAX_CAPACITY)
		return 0;
	return sizeof(struct sctp_responder) + sctp_table_size(capacity);
}

struct sctp_responder *
sctp_responder_init(void *memory, const struct sctp_responder_config *config)
{
	struct sctp_responder *responder = memory;

	*responder = (struct sctp_responder){
		.deadline_ns = SCTP_NEVER,
		.has_siblings = config->has_siblings,
		.table.capacity = config->capacity,
		.owner = {.output = config->output,
			  .compose = compose_report,
			  .deliver = take_request},
	};
	sctp_secret_init(&responder->secret, config->seed);
	for (size_t i = 0; i < ARRAY_SIZE(responder->table.hash_key); i++)
		responder->table.hash_key[i] = sctp_secret_draw(&responder->secret);
	responder->table.share_key = share_key_from(sctp_secret_draw(&responder->secret),
						    sctp_secret_draw(&responder->secret));
	sctp_table_init(&responder->table, responder + 1);
	return responder;
}

/*
 * Call this after anything that may have changed an association's state or timers. It removes a
 * closed association, and schedules any other for its next timer or latest_ns, whichever is first.
 */
static void
reschedule(struct sctp_responder *responder, struct sctp_entry *entry, int64_t latest_ns)
{
	int64_t due_ns = sctp_assoc_deadline(&entry->assoc);

	if (entry->assoc.state == SCTP_STATE_CLOSED)
		sctp_table_remove(&responder->table, entry);
	else
		sctp_table_schedule(&responder->table, entry,
				    MIN(due_ns, MIN(latest_ns, entry->idle_ns)));
	responder->deadline_ns = responder->table.heap.timers[0].due_ns;
}

static void
reply(struct sctp_responder *responder, const struct sctp_packet *packet, uint32_t tag,
      enum sctp_chunk_type type)
{
	struct sctp_builder builder;

	sctp_build_start(&builder, packet->local_port, packet->remote_port, tag);
	sctp_build_item(&builder, chunk_head(type, 0), NULL, 0);
	sctp_owner_send(&responder->owner, &builder, packet->path, ECN_NOT_ECT);
}

static bool
adds_address(const struct sctp_assoc *assoc, const struct sctp_offer *offer)
{
	for (unsigned int i = 0; i < offer->address_count; i++)
		if (sctp_assoc_destination(assoc, &offer->addresses[i]) < 0)
			return true;
	return false;
}

/*
 * Answer an INIT with a cookie (RFC 9260 sections 5.1 and 5.2.2). No state is kept, and an existing
 * association in `entry` is not changed.
 */
static enum sctp_counter
take_init(struct sctp_responder *responder, const struct sctp_entry *entry,
	  const struct sctp_packet *packet, int64_t now_ns)
{
	struct sctp_builder builder;
	struct sctp_init init;
	uint16_t cause = sctp_init_parse(&init, packet);

	if (cause == 0 && entry != NULL && adds_address(&entry->assoc, &init.offer))
		cause = CAUSE_RESTART_WITH_NEW_ADDRESSES;
	if (cause != 0) {
		if (init.offer.tag != 0)
			sctp_owner_refuse(&responder->owner, packet, init.offer.tag, CHUNK_ABORT,
					  cause, NULL, 0);
		return SCTP_BAD_INIT;
	}
	if (entry != NULL && entry->assoc.state == SCTP_STATE_SHUTDOWN_ACK_SENT) { /* section 9.2 */
		reply(responder, packet, entry->assoc.peer_tag, CHUNK_SHUTDOWN_ACK);
		return SCTP_UNEXPECTED;
	}
	uint64_t drawn = sctp_secret_draw(&responder->secret);
	const struct sctp_cookie cookie = {
		.expires_ns = now_ns + SCTP_COOKIE_LIFE_NS,
		.tie_tags = entry != NULL ? entry->tie_tags : 0,
		.tag = drawn,
		.tsn = drawn >> 32,
		.peer = init.offer,
	};

	sctp_build_start(&builder, packet->local_port, packet->remote_port, init.offer.tag);
	uint8_t *chunk = sctp_init_build(&builder, CHUNK_INIT_ACK, cookie.tag, cookie.tsn);

	sctp_cookie_build(&builder, &responder->secret, &cookie, packet);
	sctp_init_report(&builder, &init, PARAMETER_UNRECOGNIZED);
	sctp_build_enclose(&builder, chunk);
	sctp_owner_send(&responder->owner, &builder, packet->path, ECN_NOT_ECT);
	responder->owner.counters.count[SCTP_INITS]++;
	return SCTP_ACCEPTED;
}

static enum sctp_counter
input_to_assoc(struct sctp_responder *responder, struct sctp_entry *entry,
	       const struct sctp_packet *packet, int64_t now_ns)
{
	enum sctp_counter status = sctp_assoc_input(&entry->assoc, packet, now_ns);

	if (status == SCTP_ACCEPTED && sctp_packet_has(packet, CHUNK_DATA))
		entry->idle_ns = now_ns + SCTP_IDLE_NS;
	/*
	 * The input may have sent a full burst already. If it made room for more reports, schedule
	 * a run at once to send them.
	 */
	reschedule(responder, entry, queue_reports(entry) ? now_ns : SCTP_NEVER);
	return status;
}

/*
 * If the cookie shows that the peer has restarted, remove its old association and return true. This
 * is action A of RFC 9260 section 5.2.4; B and C arise only for an end that sends INITs.
 */
static bool
remove_for_restart(struct sctp_responder *responder, struct sctp_entry *entry,
		   const struct sctp_packet *packet, const struct sctp_cookie *cookie)
{
	const struct sctp_assoc *old = &entry->assoc;

	if (cookie->tie_tags != entry->tie_tags || cookie->peer.tag == old->peer_tag)
		return false;
	if (old->state == SCTP_STATE_SHUTDOWN_ACK_SENT) {
		reply(responder, packet, old->peer_tag, CHUNK_SHUTDOWN_ACK);
		sctp_owner_refuse(&responder->owner, packet, cookie->peer.tag, CHUNK_ERROR,
				  CAUSE_COOKIE_WHILE_SHUTTING_DOWN, NULL, 0);
		return false;
	}
	sctp_table_remove(&responder->table, entry);
	responder->owner.counters.count[SCTP_RESTARTED]++;
	return true;
}

/* Replaces *entry, if there is one, with the association that the cookie describes. */
static enum sctp_counter
admit(struct sctp_responder *responder, struct sctp_entry **entry, const struct sctp_packet *packet,
      const struct sctp_cookie *cookie, int64_t now_ns)
{
	if (now_ns > cookie->expires_ns) {
		uint32_t late_us =
			htobe32(MIN((now_ns - cookie->expires_ns) / NS_PER_US, UINT32_MAX));

		sctp_owner_refuse(&responder->owner, packet, cookie->peer.tag, CHUNK_ERROR,
				  CAUSE_STALE_COOKIE, &late_us, sizeof(late_us));
		return SCTP_STALE_COOKIE;
	}
	if (*entry != NULL && !remove_for_restart(responder, *entry, packet, cookie))
		return SCTP_UNEXPECTED;

	struct sctp_table *table = &responder->table;
	struct sctp_entry *spare = sctp_table_spare(table);
	const struct claimant holder = share_claimant(&table->share_key, packet->path->link,
						      ip_source(&packet->path->remote), false);

	/* No association is provisioned or authenticated, so no part of the table is kept for such.
	 */
	if (shares_weight(&table->shares, holder) >= table->capacity - table->heap.count) {
		sctp_owner_refuse(&responder->owner, packet, cookie->peer.tag, CHUNK_ABORT,
				  CAUSE_OUT_OF_RESOURCE, NULL, 0);
		return SCTP_TABLE_FULL;
	}
	*spare = (struct sctp_entry){
		.holder = holder,
		.tie_tags = sctp_secret_draw(&responder->secret),
		.opened_ns = now_ns,
		.idle_ns = now_ns + SCTP_IDLE_NS,
	};
	sctp_assoc_open(&spare->assoc, &responder->owner, &responder->secret, packet, cookie->tsn,
			&cookie->peer, now_ns);
	sctp_table_insert(&responder->table, spare);
	*entry = spare;
	return SCTP_ACCEPTED;
}

/* RFC 9260 section 5.1.5. */
static enum sctp_counter
take_cookie(struct sctp_responder *responder, struct sctp_entry *entry,
	    const struct sctp_packet *packet, int64_t now_ns)
{
	struct sctp_cookie cookie;

	if (!sctp_cookie_open(&cookie, &responder->secret, packet))
		return SCTP_BAD_COOKIE;
	if (packet->tag != cookie.tag)
		return SCTP_BAD_TAG;
	/* Section 5.2.4, action D: a repeated cookie means that our COOKIE ACK was lost. */
	if (entry == NULL || entry->assoc.local_tag != cookie.tag ||
	    entry->assoc.peer_tag != cookie.peer.tag) {
		enum sctp_counter status = admit(responder, &entry, packet, &cookie, now_ns);

		if (status != SCTP_ACCEPTED)
			return status;
	}
	reply(responder, packet, cookie.peer.tag, CHUNK_COOKIE_ACK);
	return input_to_assoc(responder, entry, packet, now_ns);
}

static enum sctp_counter
dispatch(struct sctp_responder *responder, const struct sctp_packet *packet, int64_t now_ns)
{
	struct sctp_entry *entry = sctp_table_find(&responder->table, packet);
	uint8_t first = chunk_type(&packet->first);

	if (first == CHUNK_INIT)
		return take_init(responder, entry, packet, now_ns);
	if (first == CHUNK_COOKIE_ECHO && !sctp_packet_has(packet, CHUNK_ABORT))
		return take_cookie(responder, entry, packet, now_ns);
	if (entry != NULL)
		return input_to_assoc(responder, entry, packet, now_ns);
	if (!responder->has_siblings || sctp_packet_has(packet, CHUNK_SHUTDOWN_ACK))
		sctp_owner_answer_stray(&responder->owner, packet);
	return SCTP_OUT_OF_THE_BLUE;
}

enum sctp_counter
sctp_responder_input(struct sctp_responder *responder, const struct sctp_datagram *datagram,
		     int64_t now_ns)
{
	struct sctp_packet packet;
	enum sctp_counter status = sctp_packet_parse(&packet, datagram);

	if (status == SCTP_ACCEPTED)
		status = dispatch(responder, &packet, now_ns);
	return sctp_owner_account(&responder->owner, status);
}

int64_t
sctp_responder_deadline(const struct sctp_responder *responder)
{
	return responder->deadline_ns;
}

unsigned int
sctp_responder_run(struct sctp_responder *responder, int64_t now_ns, unsigned int budget)
{
	struct sctp_table *table = &responder->table;
	unsigned int served = 0;

	for (; served < budget && table->heap.count > 0 && responder->deadline_ns <= now_ns;
	     served++) {
		struct sctp_entry *entry = &table->entries[table->heap.timers[0].id];

		if (entry->idle_ns <= now_ns)
			sctp_assoc_abort(&entry->assoc);
		else
			sctp_assoc_run(&entry->assoc, now_ns);
		reschedule(responder, entry, SCTP_NEVER);
	}
	return served;
}

uint32_t
sctp_responder_active(const struct sctp_responder *responder)
{
	return responder->table.heap.count;
}

struct sctp_counters *
sctp_responder_counters(struct sctp_responder *responder)
{
	return &responder->owner.counters;
}

/* Advance a cursor by one step, and return the index at which that step ends. */
static uint32_t
advance(const struct sctp_table *table, uint32_t *cursor, size_t span)
{
	size_t end = *cursor + MIN(span, table->capacity);

	*cursor = end < table->capacity ? end : 0;
	return MIN(end, table->capacity);
}

size_t
sctp_responder_list(const struct sctp_responder *responder, uint32_t *cursor,
		    struct sctp_assoc_info *list, size_t span)
{
	uint32_t at = *cursor;
	size_t count = 0;

	for (uint32_t end = advance(&responder->table, cursor, span); at < end; at++) {
		const struct sctp_entry *entry = &responder->table.entries[at];
		const struct sctp_assoc *assoc = &entry->assoc;

		if (!entry->used)
			continue;
		list[count++] = (struct sctp_assoc_info){
			.path = assoc->destinations[assoc->sender.primary].path,
			.local_port = assoc->local_port,
			.remote_port = assoc->remote_port,
			.state = sctp_state_name(assoc->state),
			.ecn_negotiated = assoc->ecn.negotiated,
			.opened_ns = entry->opened_ns,
			.stats = assoc->stats,
		};
	}
	return count;
}

static bool
is_permitted(struct sctp_assoc *assoc, sctp_permit_fn *permit, void *context)
{
	for (unsigned int i = 0; i < assoc->destination_count; i++) {
		struct sctp_destination *to = &assoc->destinations[i];

		if (to->confirmed && !permit(context, &to->path, assoc->local_port))
			return false;
	}
	return true;
}

size_t
sctp_responder_sweep(struct sctp_responder *responder, uint32_t *cursor, size_t span,
		     sctp_permit_fn *permit, void *context)
{
	uint32_t at = *cursor;
	size_t count = 0;

	for (uint32_t end = advance(&responder->table, cursor, span); at < end; at++) {
		struct sctp_entry *entry = &responder->table.entries[at];

		if (!entry->used || is_permitted(&entry->assoc, permit, context))
			continue;
		sctp_assoc_abort(&entry->assoc);
		reschedule(responder, entry, SCTP_NEVER);
		count++;
	}
	return count;
}
