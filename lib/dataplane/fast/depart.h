/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The last stage finishes every reply, whichever path made it and however long it waited. It writes
 * the Sequence Number, T3, the late fields of TLVs, the HMACs and the UDP checksum.
 *
 * In this file, bit 0 of a set stands for the first reply of the batch.
 */
#pragma once

#include "dataplane/fast/authenticate.h"
#include "dataplane/outbox_send.h"

static __rte_always_inline uint64_t
with_flags(const struct outbox *outbox, const struct outbox_batch *batch, uint32_t flags)
{
	uint64_t set = 0;

	for (unsigned int at = 0; at < batch->count; at += LANES)
		set |= (uint64_t)mask_to_set(
			       vector_test(vector_load(&outbox->flags[batch->first + at]), flags))
		       << at;
	return set & UINT64_MAX >> (64 - batch->count);
}

static __rte_always_inline int64_t
t3_of(const struct outbox *outbox, const struct outbox_batch *batch, size_t at)
{
	return batch->scheduled ? outbox->t3_ns[at] : batch->t3_ns;
}

static __rte_always_inline void
number_reply(struct outbox *outbox, const struct outbox_batch *batch, size_t at, bool usual)
{
	struct session *session = outbox->sessions[at];
	const uint32_t number = session->replies++;
	const int64_t previous_ns = session->last_sent_ns;

	session->last_sent_ns = t3_of(outbox, batch, at);
	outbox->numbers[at] = number;
	if (!usual)
		outbox->previous_ns[at] = previous_ns;
}

static __rte_always_inline void
number_replies(struct outbox *outbox, const struct outbox_batch *batch, bool usual)
{
	const size_t end = batch->first + batch->count;
	size_t at = batch->first;

	for (; at + LANES <= end; at += LANES) {
		UNROLLED
		for (size_t i = 0; i < LANES; i++)
			number_reply(outbox, batch, at + i, usual);
	}
	for (; at < end; at++)
		number_reply(outbox, batch, at, usual);
}

static __rte_always_inline struct departure
departure_of(const struct outbox *outbox, const struct outbox_batch *batch, size_t at)
{
	const int64_t t3_ns = t3_of(outbox, batch, at), previous_ns = outbox->previous_ns[at];

	return (struct departure){.number = outbox->numbers[at],
				  .t3_ns = t3_ns,
				  .previous_ns = previous_ns,
				  .method = batch_method(batch, t3_ns),
				  .previous_method = batch_method(batch, previous_ns)};
}

static __rte_always_inline struct timescale
timescale_of(const struct worker *worker, size_t at)
{
	return unlikely(worker->outbox.flags[at] & DEPART_OWN_TIMESCALE)
		       ? worker->outbox.waits[at].scale
		       : worker->arrival.scale;
}

static __rte_always_inline enum timestamp_format
format_of(const struct outbox *outbox, size_t at)
{
	return outbox->flags[at] & DEPART_PTP ? TIMESTAMP_PTP : TIMESTAMP_NTP;
}

static __rte_always_inline void
write_late_field(struct worker *worker, const struct outbox_batch *batch, enum field field,
		 size_t at)
{
	struct outbox *outbox = &worker->outbox;
	const struct departure departure = departure_of(outbox, batch, at);
	const size_t offset = outbox->late[at].at[field];
	uint8_t *to = outbox->udp[at] + UDP_HEADER_LEN + offset;
	uint64_t sum;

	if (field == FIELD_COUNTERS)
		sum = field_write_counters(to, outbox->packets[at], departure.number);
	else if (field == FIELD_DEPARTURE_METHOD)
		sum = field_write_method(to, departure.method);
	else
		sum = field_write_previous_reply(to, &departure,
						 !(outbox->flags[at] & DEPART_STATELESS),
						 timescale_of(worker, at), format_of(outbox, at));
	outbox->sums[at] += sum_at(offset, sum);
}

static STAGE void
finish_unusual(struct worker *worker, const struct outbox_batch *batch)
{
	const struct outbox_batch known = *batch;
	const struct outbox *outbox = &worker->outbox;
	const uint64_t plain = with_flags(outbox, &known, DEPART_PLAIN);

	FOR_EACH_LANE(i, plain) {
		const struct departure departure = departure_of(outbox, &known, known.first + i);

		outbox_finish_plain(worker, known.queue, known.first + i, &departure);
	}
	UNROLLED
	for (enum field field = 0; field < FIELD_HMAC; field++)
		FOR_EACH_LANE(i, with_flags(outbox, &known, FIELD_BIT(field)) & ~plain)
			write_late_field(worker, &known, field, known.first + i);
}

/*
 * Encodes T3 for up to LANES replies. Scheduled replies leave a frame's time apart, so each time is
 * given as an offset back from the last one.
 */
static __rte_always_inline void
choose_t3(const struct worker *worker, const struct outbox_batch *batch,
	  const struct both_formats *now, size_t at, size_t count, vector t3[2], bool usual)
{
	const struct outbox *outbox = &worker->outbox;
	const vector flags = vector_load(&outbox->flags[at]);

	if (batch->scheduled) {
		const int64_t latest_ns = outbox->t3_ns[at + count - 1];

		vector_timestamps(t3, moment_at(worker->arrival.scale, latest_ns),
				  (uint32_t)latest_ns - vector_narrow(&outbox->t3_ns[at]),
				  vector_test(flags, DEPART_PTP));
	} else {
		vector_one_timestamp(t3, now, vector_test(flags, DEPART_PTP));
	}
	if (usual)
		return;
	FOR_EACH_LANE(i,
		      mask_to_set(vector_test(flags, DEPART_OWN_TIMESCALE)) & ((1U << count) - 1)) {
		const uint64_t timestamp = htobe64(timescale_encode(outbox->waits[at + i].scale,
								    format_of(outbox, at + i),
								    t3_of(outbox, batch, at + i)));

		t3[0] = vector_choose(mask_from_set(1U << i), vector_of(timestamp), t3[0]);
		t3[1] = vector_choose(mask_from_set(1U << i), vector_of(timestamp >> 32), t3[1]);
	}
}

/*
 * The UDP length and checksum, the Sequence Number and T3 are adjacent, so one store writes them.
 */
static __rte_always_inline void
write_numbers_and_times(struct worker *worker, const struct outbox_batch *batch,
			const struct both_formats *now, size_t at, size_t count, bool usual)
{
	struct outbox *outbox = &worker->outbox;
	const vector flags = vector_load(&outbox->flags[at]);
	uint8_t **udp = &outbox->udp[at], *fewer[LANES];
	vector words[4], *t3 = words + 2;

	if (count < LANES) {
		for (size_t i = 0; i < LANES; i++)
			fewer[i] = i < count ? udp[i] : outbox->dummy_udp;
		udp = fewer;
	}
	words[1] = vector_swap_bytes(vector_choose(vector_test(flags, DEPART_STATELESS),
						   vector_load(&outbox->sequences[at]),
						   vector_load(&outbox->numbers[at])));
	choose_t3(worker, batch, now, at, count, t3, usual);
	words[0] = flags >> DEPART_LENGTH_SHIFT |
		   vector_finish_udp(vector_load(&outbox->sums[at]) + vector_sum(words + 1, 3));
	vector_write(udp, UDP_LENGTH, words, 4);
}

static __rte_always_inline void
add_to_checksum(uint8_t *udp, size_t offset, const uint8_t *mac)
{
	const uint16_t sum = ~load16(udp + UDP_CHECKSUM);

	store16(udp + UDP_CHECKSUM,
		checksum_finish_udp(sum +
				    sum_at(offset, checksum_add(load64(mac), load64(mac + 8)))));
}

/* Neither of a reply's two HMACs covers the other, so all of them can be computed in one pass. */
static STAGE void
sign(struct outbox *outbox, const struct outbox_batch *batch)
{
	struct hmac_job jobs[2 * MAX_BURST], *job = jobs;

	FOR_EACH_LANE(i, with_flags(outbox, batch, DEPART_AUTHENTICATED)) {
		uint8_t *payload = outbox->udp[batch->first + i] + UDP_HEADER_LEN;

		/* Move T3 to where authenticated mode has it. */
		store64(payload + stamp_layout(true)->timestamp, load64(payload + STAMP_TIMESTAMP));
		store64(payload + STAMP_TIMESTAMP, 0);
		*job++ = base_job(outbox->base_keys[batch->first + i], payload,
				  payload + STAMP_AUTH_HMAC);
	}
	FOR_EACH_LANE(i, with_flags(outbox, batch, FIELD_BIT(FIELD_HMAC))) {
		const size_t at = batch->first + i, value = outbox->late[at].at[FIELD_HMAC];
		uint8_t *payload = outbox->udp[at] + UDP_HEADER_LEN;

		*job++ = tlv_job(outbox->tlv_keys[at], payload,
				 outbox->flags[at] & DEPART_AUTHENTICATED, value, payload + value);
	}
	hmac_sign_all(jobs, job - jobs);
	for (const struct hmac_job *done = jobs; done < job; done++)
		add_to_checksum((uint8_t *)done->payload - UDP_HEADER_LEN,
				done->mac - done->payload, done->mac);
}

static __rte_always_inline void
finish(struct worker *worker, const struct outbox_batch *batch, bool usual)
{
	const struct outbox_batch known = {batch->queue,
					   batch->first,
					   batch->count,
					   batch->t3_ns,
					   !usual && batch->scheduled,
					   batch->timed_by_port};
	const struct both_formats now = both_formats_at(worker->arrival.scale, known.t3_ns);
	const size_t end = known.first + known.count;
	size_t at = known.first;

	number_replies(&worker->outbox, &known, usual);
	if (!usual && worker->outbox.unusual)
		finish_unusual(worker, batch);
	for (; at + LANES <= end; at += LANES)
		write_numbers_and_times(worker, &known, &now, at, LANES, usual);
	if (at < end)
		write_numbers_and_times(worker, &known, &now, at, end - at, usual);
	if (!usual && worker->outbox.signed_replies != 0)
		sign(&worker->outbox, batch);
}

/** finish() is inlined twice, so that the usual batch runs a copy without the rare steps. */
static STAGE void
depart(struct worker *worker, const struct outbox_batch *batch)
{
	if (worker->outbox.unusual || batch->scheduled)
		finish(worker, batch, false);
	else
		finish(worker, batch, true);
}
