/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Replies to a sender. The input is four octets of configuration, then datagrams, each after four
 * octets: its length, its TOS, the time that passes, and how far it is made to look genuine.
 */
#include <stdlib.h>

#include "sender/diagnosis.h"
#include "sender/options.h"
#include "wire/stamp.h"

#define EPOCH (INT64_C(1700000000) * NS_PER_S)
#define HEADER 4
#define JSON_EVERY 32

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct diagnosis *const diagnoses[] = {&survey_diagnosis, &locate_diagnosis,
						    &compare_ecn_diagnosis, &capacity_diagnosis};

struct session {
	struct sender_config config;
	struct hmac_key key;
	struct sender *sender;
	const struct diagnosis *diagnosis;
	void *state;
	uint8_t requests[2][512];
	int64_t now;
};

static bool
start(struct session *session, const uint8_t *choice)
{
	struct sender_config *config = &session->config;
	struct cause cause;

	hmac_key_init(&session->key, choice, HEADER);
	*config = probe_options_config((struct probe_options[]){probe_options_default()}, 1);
	config->window = 4;
	config->interval = NS_PER_MS;
	config->timeout = 20 * NS_PER_MS;
	config->count = choice[0] >> 5;
	config->format = choice[0] & 1;
	config->tos_field = choice[0] & 1;
	config->authenticated = choice[0] & 2;
	config->key = choice[0] & 4 ? &session->key : NULL;
	config->tlvs = choice[0] & 1 ? 0 : load_be16(choice + 1) & 0x1efc;
	config->tos = config->reply_tos = choice[3];
	config->train = (struct sender_train){choice[2] & 3, 100, 1000};
	config->values.return_path.no_reply =
		choice[0] & 8 && (config->tlvs & TLV_BIT(TLV_RETURN_PATH));
	config->values.return_path.same_link = !config->values.return_path.no_reply;
	if (sender_config_check(config, &cause) < 0)
		return false;
	session->sender = sender_create(config, 0);
	if (choice[0] & 16) {
		session->diagnosis = diagnoses[choice[1] >> 6];
		session->state = calloc(1, session->diagnosis->size);
		session->diagnosis->start(session->state, config,
					  &(struct diagnosis_limits){30, 200, 28, 50000000});
	}
	return true;
}

static void
send_due(struct session *session)
{
	struct sender_probe probe;

	if (!sender_poll(session->sender, session->now, &probe))
		return;
	if (session->diagnosis != NULL && probe.purpose == 0 &&
	    session->diagnosis->plan(session->state, session->now, &probe) != PLAN_SEND)
		return;
	if (sender_write(session->sender, session->now, EPOCH + session->now, &probe,
			 session->requests[probe.sequence % 2]) >
	    sender_config_max_length(&session->config))
		abort();
}

/* The fuzzer cannot guess an echo or an HMAC, so it may ask for them. */
static void
make_genuine(const struct session *session, uint8_t how, uint8_t *payload, size_t length)
{
	const struct stamp_layout *layout = stamp_layout(session->config.authenticated);
	const uint8_t *request = session->requests[how >> 7];

	if (length < layout->base_length)
		return;
	if (how & 1) {
		store32(payload + layout->sender_sequence, load32(request));
		store64(payload + layout->sender_timestamp, load64(request + layout->timestamp));
	}
	if (how & 2)
		store64(payload + layout->receive_timestamp, load64(payload + layout->timestamp));
	if ((how & 4) && length >= (size_t)layout->base_length + TLV_HEADER_LEN + TLV_HMAC_LEN)
		hmac_sign_tlvs(&session->key, payload, layout->base_length,
			       length - TLV_HEADER_LEN - TLV_HMAC_LEN);
	if ((how & 8) && session->config.authenticated)
		hmac_sign_base(&session->key, payload);
}

static void
receive(struct session *session, const uint8_t *header, size_t length)
{
	/* Its own allocation, so that a read past the end is caught. */
	uint8_t *payload = memcpy(malloc(length ?: 1), header + HEADER, length);
	struct sender_arrival arrival = {payload, length, EPOCH + session->now, .tos = header[1],
					 .ttl = header[3]};
	struct sender_reply reply;

	make_genuine(session, header[3], payload, length);
	if (sender_receive(session->sender, session->now, &arrival, &reply) && !reply.duplicate &&
	    session->diagnosis != NULL)
		session->diagnosis->reply(session->state, session->now, &reply);
	free(payload);
}

static void
check_accounts(const struct session *session)
{
	const uint64_t *n = sender_results(session->sender)->counters;
	uint64_t settled = n[COUNT_RECEIVED] + n[COUNT_LOST] + n[COUNT_PENDING];
	bool all_awaited =
		session->config.train.count > 0 && !session->config.values.return_path.no_reply;

	for (int counter = 0; counter < SENDER_COUNTERS; counter++)
		if (n[counter] > INT64_MAX)
			abort();
	if (settled > n[COUNT_SENT] || (all_awaited && settled != n[COUNT_SENT]) ||
	    n[COUNT_LOST_FORWARD] + n[COUNT_LOST_REVERSE] > n[COUNT_LOST])
		abort();
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct session session = {0};

	if (size < HEADER || !start(&session, data))
		return 0;
	for (size_t at = HEADER; at + HEADER <= size; at += HEADER + data[at]) {
		send_due(&session);
		session.now += data[at + 2] * data[at + 2] * 10 * NS_PER_US;
		receive(&session, data + at, MIN(data[at], size - at - HEADER));
		check_accounts(&session);
	}
	/* Making JSON takes far longer than all the rest. */
	if (size % JSON_EVERY == 0)
		json_decref(sender_results_json(sender_results(session.sender)));
	if (size % JSON_EVERY == 0 && session.diagnosis != NULL)
		json_decref(session.diagnosis->json(session.state));
	free(session.state);
	sender_destroy(session.sender);
	return 0;
}
