/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/nic/timed.h"

#include "dataplane/senders.h"
#include "wire/tlv.h"

/*
 * Follow-Up Telemetry must say how the last reply was timed, and a session has no room left to
 * remember that. So a time of departure is odd if it is hardware's, at the cost of a nanosecond.
 */
static int64_t
marked(int64_t ns, bool hardware)
{
	return ns + ((ns & 1) != hardware);
}

static uint8_t
method_of(const struct lane *lane, int64_t marked_ns)
{
	return lane->port->stamps->transmit != TRANSMIT_STAMPS_NONE && marked_ns & 1
		       ? TIMESTAMP_HW_ASSIST
		       : TIMESTAMP_SW_LOCAL;
}

int64_t
timed_software_departure(struct worker *worker, const struct lane *lane)
{
	const struct port_time *time = port_time(lane->port);

	return time != NULL ? marked(worker_now(worker) + time->egress_ns, false)
			    : worker_now(worker);
}

bool
timed_latch(struct worker *worker, const struct lane *lane, const struct port_time *time,
	    struct rte_mbuf *mbuf)
{
	if (worker->awaited.lane != NULL ||
	    !stamps_latch(lane_stamps(lane), time, mbuf, worker->arrival.now_ns))
		return false;
	worker->awaited = (struct awaited){.lane = lane};
	return true;
}

static void
collect_latch(struct worker *worker, const struct lane *lane, const struct port_time *time)
{
	struct awaited *awaited = &worker->awaited;
	int64_t left_ns = stamps_poll_latch(lane_stamps(lane), time, worker->arrival.now_ns);

	if (left_ns != 0 && awaited->run != NULL)
		senders_departed(worker, awaited, left_ns);
	/* The session may have sent again since, or have gone. */
	else if (left_ns != 0 && awaited->session != NULL && awaited->session->link != 0 &&
		 awaited->session->replies == awaited->sequence + 1 &&
		 awaited->session->last_sent_ns == awaited->written_ns)
		awaited->session->last_sent_ns = marked(left_ns, true);
	if (lane_stamps(lane)->latched_ns == 0)
		*awaited = (struct awaited){0};
}

static void
finish_plain(struct worker *worker, const struct lane *lane, const struct port_time *time,
	     unsigned int at, int64_t t3_ns)
{
	struct outbox *outbox = &worker->outbox;
	struct reply *reply = &outbox->replies[at];
	struct session *session = outbox->outgoing[at].session;

	reply->transmit_method = method_of(lane, t3_ns);
	if (session != NULL)
		reply->follow_up_method = method_of(lane, session->last_sent_ns);
	if (reply->follow_up && reply->stateful && session != NULL &&
	    timed_latch(worker, lane, time, outbox->mbufs[at])) {
		worker->awaited.session = session;
		worker->awaited.sequence = session->replies;
		worker->awaited.written_ns = t3_ns;
	}
}

/* Writes T3 in the outbox's replies, and moves them to those that are ready. */
static void
finish(struct worker *worker, const struct lane *lane, const struct port_time *time)
{
	struct outbox *outbox = &worker->outbox;
	struct ready *ready = &worker->ready;
	struct queue_stamps *queue = lane_stamps(lane);
	const int64_t now_ns = worker_now(worker);

	if (ready->count == 0)
		ready->scheduled = stamps_can_schedule(queue, time, now_ns);
	outbox->lane = lane;
	for (unsigned int i = 0; i < outbox->count; i++) {
		bool plain = outbox->outgoing[i].flags & DEPART_PLAIN;
		int64_t t3_ns;

		if (ready->scheduled) {
			t3_ns = marked(stamps_next_slot(queue, time, now_ns,
							plain ? outbox->replies[i].due_ns : 0),
				       true);
			stamps_schedule(queue, time, outbox->mbufs[i], t3_ns);
		} else {
			t3_ns = marked(now_ns + time->egress_ns, false);
		}
		if (plain)
			finish_plain(worker, lane, time, i, t3_ns);
		outbox_depart(worker, i, 1, t3_ns);
		ready->mbufs[ready->count] = outbox->mbufs[i];
		ready->sessions[ready->count] = outbox->outgoing[i].session;
		ready->departures_ns[ready->count++] = t3_ns;
	}
	outbox->count = 0;
}

void
timed_send(struct worker *worker, const struct lane *lane, const struct port_time *time)
{
	struct ready *ready = &worker->ready;

	finish(worker, lane, time);
	if (ready->count == 0)
		return;

	unsigned int sent = lane_send_replies(worker, lane, ready->mbufs, ready->count);

	stamps_note_sent(lane_stamps(lane), time, ready->scheduled ? ready->departures_ns : NULL,
			 ready->count, sent, worker_now(worker));
	for (unsigned int i = sent; i < ready->count; i++)
		outbox_note_refused(worker, ready->sessions[i]);
	ready->count = 0;
}

/*
 * The paths take one method and one Error Estimate for all the packets that they are given, and
 * the fast path one T3. So they get a burst in runs of packets that share those.
 */
static unsigned int
run_length(const struct port_stamps *stamps, uint64_t stamped, unsigned int left)
{
	if (stamps->transmit != TRANSMIT_STAMPS_NONE)
		return 1;
	return MIN(left, (unsigned int)__builtin_ctzll(
				 stamped & 1 ? ~stamped : stamped | UINT64_C(1) << left));
}

static void
take_burst(struct worker *worker, const struct lane *lane, const struct port_time *time,
	   struct rte_mbuf **mbufs, unsigned int count)
{
	struct queue_stamps *queue = lane_stamps(lane);
	struct arrival *arrival = &worker->arrival;
	int64_t received_ns[BURST];
	const uint64_t stamped =
		stamps_receive(queue, time, mbufs, count, arrival->now_ns, received_ns);
	const bool scheduling = stamps_can_schedule(queue, time, arrival->now_ns);

	worker->stamped_each = true;
	for (unsigned int at = 0, run; at < count; at += run) {
		bool is_stamped = stamped >> at & 1;

		run = run_length(queue->port, stamped >> at, count - at);
		memcpy(worker->received_ns, received_ns + at, run * sizeof(received_ns[0]));
		arrival->received_ns = received_ns[at];
		arrival->receive_method =
			is_stamped ? queue->port->receive_method : TIMESTAMP_SW_LOCAL;
		arrival->error_estimate = is_stamped || scheduling
						  ? time->error_estimate
						  : worker->timebase->error_estimate;
		worker_take(worker, lane, mbufs + at, run);
		finish(worker, lane, time);
	}
	worker->stamped_each = false;
	timed_send(worker, lane, time);
}

void
timed_receive(struct worker *worker, const struct lane *lane, const struct port_time *time,
	      struct rte_mbuf **mbufs, unsigned int count)
{
	/* The worker last read its clock before this poll. */
	if (count == 0)
		stamps_note_empty(lane_stamps(lane), worker->arrival.now_ns);
	else
		worker_look(worker);
	if (worker->awaited.lane == lane)
		collect_latch(worker, lane, time);
	if (count > 0)
		take_burst(worker, lane, time, mbufs, count);
}
