/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/probe.h"

#include <errno.h>
#include <stdlib.h>

#include "sctp/probe_state.h"

static void
compose_request(struct sctp_assoc *assoc, const struct sctp_message *message, uint8_t tos,
		bool again, uint8_t *payload)
{
	const struct sctp_report request = {
		.kind = SCTP_REQUEST,
		.tos = tos,
		.again = again,
		.reply_ecn = assoc->ecn.negotiated ? message->label : ECN_NOT_ECT,
	};

	sctp_report_write(payload, &request);
}

static uint64_t
serial_number(const struct sctp_report *report)
{
	uint64_t sent = 0;

	for (unsigned int ecn = 0; ecn < ECN_COUNT; ecn++)
		sent += report->sent[ecn];
	return sent;
}

static void
take_report(struct sctp_assoc *assoc, const uint8_t *payload, size_t length, uint8_t tos,
	    bool overtaken)
{
	struct sctp_probe *probe = (struct sctp_probe *)assoc;
	struct sctp_report report;

	if (!sctp_report_read(&report, payload, length) || report.kind != SCTP_REPORT)
		return;
	probe->reports.count[tos_ecn(report.tos)][tos_ecn(tos)]++;
	probe->reordered += overtaken && !report.again;
	probe->report_count++;
	if (serial_number(&report) < serial_number(&probe->report))
		return;
	probe->report = report;
	probe->report_dscp_seen = tos_dscp(tos);
	/*
	 * Keep the newest report that our deliberate marks cannot have affected. That includes the
	 * first report marked CE, which was written before its own mark could be echoed.
	 */
	if (report.sent[ECN_CE] == (tos_ecn(report.tos) == ECN_CE))
		probe->report_before_marks = report;
	/* If our ECN Support parameter did not reach the peer, it would ignore marks. */
	if (!report.ecn_offered)
		assoc->ecn.negotiated = false;
}

static int
check(const struct sctp_probe_config *config, struct cause *cause)
{
	if (config->count == 0 || config->count > SCTP_PROBE_MAX_COUNT)
		return cause_set(cause, EINVAL, "an SCTP transfer has 1 to %d messages",
				 SCTP_PROBE_MAX_COUNT);
	if (config->ecn >= ECN_CE || config->reply_ecn >= ECN_CE)
		return cause_set(
			cause, EINVAL,
			"an SCTP transfer uses not-ect, ect0 or ect1; CE is always tested after it");
	if (config->path.dscp >= DSCP_COUNT)
		return cause_set(cause, EINVAL, "a DSCP is 0 to %d", DSCP_COUNT - 1);
	if (config->local_port == 0 || config->remote_port == 0)
		return cause_set(cause, EINVAL, "an SCTP port is 1 to 65535");
	if (config->timeout_ns <= 0 || config->timeout_ns > 3600 * NS_PER_S)
		return cause_set(cause, EINVAL, "the timeout is above zero and at most an hour");
	return 0;
}

int
sctp_probe_create(struct sctp_probe **probe, const struct sctp_probe_config *config,
		  struct cause *cause)
{
	int error = check(config, cause);

	if (error < 0)
		return error;
	struct sctp_probe *made = calloc(1, sizeof(*made));

	if (made == NULL)
		return cause_set(cause, ENOMEM, "out of memory");
	made->config = *config;
	made->give_up_ns = SCTP_NEVER;
	made->client.owner = (struct sctp_owner){
		.output = config->output, .compose = compose_request, .deliver = take_report};
	made->client.path = config->path;
	made->client.local_port = config->local_port;
	made->client.remote_port = config->remote_port;
	sctp_client_init(&made->client, config->seed);
	*probe = made;
	return 0;
}

void
sctp_probe_destroy(struct sctp_probe *probe)
{
	free(probe);
}

static bool
queue_request(struct sctp_probe *probe, uint16_t length, uint8_t ecn, uint8_t reply_ecn)
{
	return sctp_assoc_queue(&probe->client.assoc,
				(struct sctp_message){length, ecn, reply_ecn}) == 0;
}

/* Return the number of requests that still await a report, or 0 if the peer has sent none. */
static uint64_t
unreported(const struct sctp_probe *probe)
{
	uint32_t requests = probe->client.assoc.sender.queued_tsn + 1 - probe->client.tsn;

	return probe->report_count > 0 ? requests - MIN(probe->report_count, requests) : 0;
}

/*
 * A step ends only when all its requests are acknowledged and reported, so that no count mixes two
 * steps.
 */
static bool
step_is_complete(const struct sctp_probe *probe)
{
	return sctp_assoc_all_acked(&probe->client.assoc) && unreported(probe) == 0;
}

static void
queue_work(struct sctp_probe *probe)
{
	struct sctp_assoc *assoc = &probe->client.assoc;
	const struct sctp_probe_config *config = &probe->config;

	if (probe->step == STEP_HANDSHAKE) {
		/*
		 * Make the first message as long as the transfer's, so that an MTU fault is not
		 * taken for a path that drops ECT.
		 */
		queue_request(probe, SCTP_MAX_MESSAGE, ECN_NOT_ECT, ECN_NOT_ECT);
		probe->transfer_base_tsn = assoc->sender.queued_tsn;
		probe->step = STEP_BASELINE;
	}
	if (probe->step == STEP_BASELINE && step_is_complete(probe))
		probe->step = STEP_TRANSFER;
	if (probe->step == STEP_TRANSFER) {
		while (probe->queued < config->count && unreported(probe) < SCTP_MAX_UNREPORTED &&
		       queue_request(probe, SCTP_MAX_MESSAGE, config->ecn, config->reply_ecn))
			probe->queued++;
		if (probe->queued == config->count && step_is_complete(probe)) {
			probe->before_marks = assoc->stats;
			probe->step = STEP_MARKS;
		}
	}
	/* Send one marked message at a time, so that each echo belongs to a known message. */
	if (probe->step == STEP_MARKS && step_is_complete(probe)) {
		if (!assoc->ecn.negotiated || probe->marks_queued == SCTP_DROP_EVIDENCE) {
			sctp_assoc_shutdown(assoc);
			probe->step = STEP_CLOSE;
		} else if (queue_request(probe, SCTP_REPORT_LEN, ECN_CE, ECN_CE)) {
			probe->marks_queued++;
		}
	}
}

static void
record_echo_and_rtt(struct sctp_probe *probe)
{
	const struct sctp_assoc *assoc = &probe->client.assoc;
	int64_t rtt_ns = assoc->sender.rtt_ns;

	if (probe->marks_queued > 0 &&
	    serial_after(assoc->ecn.last_echo.tsn, probe->transfer_base_tsn + probe->queued))
		probe->mark_echoed = true;
	if (probe->rtt_count == assoc->sender.rtt_samples)
		return;
	probe->rtt_min_ns = probe->rtt_count == 0 ? rtt_ns : MIN(probe->rtt_min_ns, rtt_ns);
	probe->rtt_max_ns = MAX(probe->rtt_max_ns, rtt_ns);
	probe->rtts_ns[probe->rtt_count++ % SCTP_RTT_SAMPLES] = rtt_ns;
}

static enum sctp_outcome
outcome_of(const struct sctp_probe *probe)
{
	const struct sctp_client *client = &probe->client;

	if (client->phase == SCTP_CLIENT_REFUSED)
		return SCTP_OUTCOME_REFUSED;
	if (client->phase == SCTP_CLIENT_UNUSABLE)
		return SCTP_OUTCOME_PROTOCOL_ERROR;
	if (client->phase != SCTP_CLIENT_OPENED || client->assoc.state != SCTP_STATE_CLOSED)
		return SCTP_OUTCOME_RUNNING;
	if (client->assoc.ending == SCTP_ABORTED)
		return SCTP_OUTCOME_PROTOCOL_ERROR;
	if (probe->step == STEP_CLOSE)
		return SCTP_OUTCOME_COMPLETED;
	return client->assoc.ending == SCTP_TIMED_OUT ? SCTP_OUTCOME_STALLED
						      : SCTP_OUTCOME_CLOSED_BY_PEER;
}

static void
end_as(struct sctp_probe *probe, enum sctp_outcome outcome)
{
	sctp_assoc_abort(&probe->client.assoc);
	probe->outcome = outcome;
}

/*
 * End the probe if it makes no progress within the timeout. Only the handshake, acknowledgements
 * and reports count as progress, or a peer that kept sending other data could hold the probe for
 * ever.
 */
static void
watch_progress(struct sctp_probe *probe, int64_t now_ns)
{
	const struct sctp_assoc *assoc = &probe->client.assoc;
	uint32_t acked = assoc->sender.acked_tsn + 1 - probe->client.tsn;
	uint64_t progress = 1;

	if (probe->step != STEP_HANDSHAKE)
		progress += 1 + acked + MIN(probe->report_count, acked);
	if (progress > probe->progress) {
		probe->progress = progress;
		probe->give_up_ns = now_ns + probe->config.timeout_ns;
	} else if (now_ns < probe->give_up_ns) {
		return;
	} else if (probe->step == STEP_HANDSHAKE) {
		end_as(probe, SCTP_OUTCOME_NO_ANSWER);
	} else {
		end_as(probe,
		       probe->step == STEP_CLOSE ? SCTP_OUTCOME_COMPLETED : SCTP_OUTCOME_STALLED);
	}
}

void
sctp_probe_run(struct sctp_probe *probe, int64_t now_ns)
{
	struct sctp_client *client = &probe->client;
	uint32_t queued_tsn = client->assoc.sender.queued_tsn;
	bool was_drained = client->assoc.sender.sent_tsn == queued_tsn;

	if (sctp_probe_done(probe))
		return;
	if (client->assoc.state == SCTP_STATE_ESTABLISHED)
		queue_work(probe);
	/*
	 * If messages were already waiting, the last input has sent as many as a burst allows. Then
	 * run the client only for its timers.
	 */
	if (was_drained || sctp_client_deadline(client) <= now_ns)
		sctp_client_run(client, now_ns);
	probe->outcome = outcome_of(probe);
	if (!sctp_probe_done(probe))
		watch_progress(probe, now_ns);
}

void
sctp_probe_input(struct sctp_probe *probe, const struct sctp_datagram *datagram, int64_t now_ns)
{
	if (sctp_probe_done(probe))
		return;
	sctp_client_input(&probe->client, datagram, now_ns);
	record_echo_and_rtt(probe);
	sctp_probe_run(probe, now_ns);
}

int64_t
sctp_probe_deadline(const struct sctp_probe *probe)
{
	int64_t due_ns = sctp_client_deadline(&probe->client);

	return sctp_probe_done(probe) ? SCTP_NEVER : MIN(due_ns, probe->give_up_ns);
}

bool
sctp_probe_done(const struct sctp_probe *probe)
{
	return probe->outcome != SCTP_OUTCOME_RUNNING;
}

void
sctp_probe_interrupt(struct sctp_probe *probe)
{
	if (!sctp_probe_done(probe))
		end_as(probe, SCTP_OUTCOME_INTERRUPTED);
}
