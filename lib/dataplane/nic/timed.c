/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/nic/timed.h"

int64_t
timed_software_departure(struct worker *worker, const struct queue *queue)
{
	const struct port_time *time = port_time(queue->port);

	return time != NULL ? departure_marked(worker_now(worker) + time->egress_ns, false)
			    : worker_now(worker);
}

uint16_t
timed_probe_estimate(const struct worker *worker, const struct queue *queue, bool scheduled)
{
	const struct port_time *time = port_time(queue->port);

	if (time == NULL)
		return worker->timebase->error_estimate;
	if (time->delayed_estimate != 0)
		return time->delayed_estimate;
	return scheduled ? time->error_estimate : worker->timebase->error_estimate;
}

bool
timed_latch(struct worker *worker, const struct queue *queue, const struct port_time *time,
	    struct rte_mbuf *mbuf)
{
	if (worker->awaited.queue != NULL ||
	    !timestamps_latch(queue_timestamps(queue), time, mbuf, worker->arrival.now_ns))
		return false;
	worker->awaited = (struct awaited){.queue = queue};
	return true;
}

static void
collect_latch(struct worker *worker, const struct queue *queue, const struct port_time *time)
{
	struct awaited *awaited = &worker->awaited;
	int64_t left_ns =
		timestamps_poll_latch(queue_timestamps(queue), time, worker->arrival.now_ns);

	if (left_ns != 0 && awaited->departed != NULL)
		awaited->departed(worker, awaited, left_ns);
	if (queue_timestamps(queue)->latched_ns == 0)
		*awaited = (struct awaited){0};
}

static void
reply_departed(struct worker *worker, const struct awaited *reply, int64_t left_ns)
{
	struct session *session = reply->owner;

	(void)worker;
	/* Ignore the timestamp if the session has sent another reply since, or has expired. */
	if (session->link != 0 && session->replies == reply->sequence + 1 &&
	    session->last_sent_ns == reply->written_ns)
		session->last_sent_ns = departure_marked(left_ns, true);
}

void
timed_latch_follow_up(struct worker *worker, const struct port_time *time,
		      const struct outbox_batch *batch)
{
	const uint32_t follow_up = FIELD_BIT(FIELD_PREVIOUS_REPLY);
	const struct outbox *outbox = &worker->outbox;

	if (batch->queue->port->timestamps->transmit != TRANSMIT_TIMESTAMPS_IEEE1588 ||
	    worker->awaited.queue != NULL)
		return;
	for (unsigned int at = batch->first; at < batch->first + batch->count; at++) {
		if ((outbox->flags[at] & (follow_up | DEPART_STATELESS)) != follow_up)
			continue;
		if (timed_latch(worker, batch->queue, time, outbox->mbufs[at])) {
			worker->awaited.departed = reply_departed;
			worker->awaited.owner = outbox->sessions[at];
			worker->awaited.sequence = outbox->numbers[at];
			worker->awaited.written_ns = batch->t3_ns;
		}
		return;
	}
}

static void
schedule(struct outbox *outbox, const struct port_time *time, const struct outbox_batch *batch,
	 int64_t now_ns)
{
	struct queue_timestamps *timestamps = queue_timestamps(batch->queue);
	struct send_slots slots = timestamps_open_slots(timestamps, time);

	for (size_t at = batch->first, end = at + batch->count; at < end; at++) {
		const int64_t due_ns =
			outbox->flags[at] & DEPART_WAITED ? outbox->waits[at].due_ns : 0;

		outbox->t3_ns[at] = departure_marked(send_slots_next(&slots, now_ns, due_ns), true);
		send_slots_take(&slots, outbox->mbufs[at], outbox->t3_ns[at]);
	}
	timestamps->wire_free_ns = slots.wire_free_ns;
}

void
timed_choose_departures(struct worker *worker, const struct port_time *time,
			struct outbox_batch *batch, bool may_schedule)
{
	const int64_t now_ns = batch->t3_ns;

	batch->timed_by_port = batch->queue->port->timestamps->transmit != TRANSMIT_TIMESTAMPS_NONE;
	batch->scheduled = may_schedule &&
			   timestamps_can_schedule(queue_timestamps(batch->queue), time, now_ns);
	batch->t3_ns = departure_marked(now_ns + time->egress_ns, false);
	if (batch->scheduled)
		schedule(&worker->outbox, time, batch, now_ns);
}

void
timed_receive(struct worker *worker, const struct queue *queue, const struct port_time *time,
	      struct rte_mbuf **mbufs, unsigned int count)
{
	struct queue_timestamps *timestamps = queue_timestamps(queue);
	struct arrival *arrival = &worker->arrival;
	struct receipt *receipt = &worker->receipt;

	/* now_ns was read before this poll, so the queue was empty at some time after it. */
	if (count == 0)
		timestamps_note_empty(timestamps, arrival->now_ns);
	if (worker->awaited.queue == queue)
		collect_latch(worker, queue, time);
	if (count == 0)
		return;
	receipt->timestamped = timestamps_receive(timestamps, time, mbufs, count, arrival->now_ns,
						  receipt->ages_ns);
	receipt->error_estimate = time->error_estimate;
	receipt->method = timestamps->port->receive_method;
	arrival->received_ns -= time->ingress_ns;
	if (time->delayed_estimate != 0)
		arrival->error_estimate = time->delayed_estimate;
	else if (timestamps_can_schedule(timestamps, time, arrival->now_ns))
		arrival->error_estimate = time->error_estimate;
}
