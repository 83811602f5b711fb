/* SPDX-License-Identifier: BSD-3-Clause */
#include "path.h"

#include <criterion/criterion.h>
#include <stdlib.h>

#define HEADERS 28

struct path *
path_start(const struct sender_config *config)
{
	static struct path path;
	struct cause cause;

	cr_assert_eq(sender_config_check(config, &cause), 0, "%s", cause.text);
	sender_destroy(path.sender);
	free(path.state);
	memset(&path, 0, sizeof(path));
	path.sender = sender_create(config, 0);
	path.delay[FORWARD] = path.delay[REVERSE] = NS_PER_MS;
	return &path;
}

struct path *
path_diagnose(const struct sender_config *config, const struct diagnosis *diagnosis)
{
	struct path *path = path_start(config);

	path->diagnosis = diagnosis;
	path->state = calloc(1, diagnosis->size);
	diagnosis->start(path->state, config,
			 &(struct diagnosis_limits){30, 1472, HEADERS, 200000000});
	sender_on_loss(path->sender, diagnosis->lost, path->state);
	return path;
}

static void
put_ntp(uint8_t *at, int64_t utc)
{
	store_be32(at, utc / NS_PER_S + 2208988800);
	store_be32(at + 4, ((utc % NS_PER_S << 32) + NS_PER_S - 1) / NS_PER_S);
}

void
reflect_base(uint8_t *packet, uint32_t sequence, int64_t utc)
{
	memcpy(packet + 24, packet, 14);
	store_be32(packet, sequence);
	put_ntp(packet + 4, utc + RESIDENCE);
	store_be16(packet + 12, 0x8001);
	put_ntp(packet + 16, utc);
	packet[40] = 252;
}

static void
travel(struct path *path, enum direction direction, struct packet *packet, int64_t leaves_at)
{
	packet->arrives_at = leaves_at + path->delay[direction];
	packet->copies = 1;
	if (path->meddle != NULL)
		path->meddle(path, direction, path->passed[direction], packet);
	path->passed[direction]++;
}

static struct sender_train
answer_control(const struct path *path, struct packet *packet, uint8_t *tlv)
{
	struct sender_train train = {load_be16(tlv + 6), load_be16(tlv + 4), load_be32(tlv + 8)};
	bool too_long = path->max_reply != 0 && train.length > path->max_reply;

	tlv[0] = 0;
	packet->length = too_long ? path->max_reply : MAX(train.length, packet->length);
	if (too_long || (path->rate_limit != 0 &&
			 8 * NS_PER_S * train.length / train.interval > path->rate_limit)) {
		tlv[0] = 0x10;
		train.count = 1;
	}
	train.interval = MAX(train.interval, path->least_gap);
	return train;
}

static struct sender_train
answer_tlvs(const struct path *path, struct packet *packet)
{
	struct sender_train train = {.count = 1};
	const uint8_t *end = packet->bytes + packet->length;

	for (uint8_t *tlv = packet->bytes + 44; tlv < end; tlv += 4 + load_be16(tlv + 2)) {
		if (tlv[1] == 4) {
			tlv[0] = 0;
			store_be32(tlv + 4, load_be32(tlv + 4) | packet->tos << 18 | 3 << 12);
			packet->tos = (tlv[4] & 0xfc) | tlv[6] >> 6;
		} else if (tlv[1] == 12) {
			train = answer_control(path, packet, tlv);
		}
	}
	return train;
}

static void
reflect(struct path *path, struct packet request)
{
	struct sender_train train = answer_tlvs(path, &request);
	int64_t utc = EPOCH + request.arrives_at + path->clock_offset;

	for (int64_t i = 0; i < train.count; i++) {
		struct packet reply = request;

		reflect_base(reply.bytes,
			     path->stateless ? load_be32(request.bytes) : path->reflected++, utc);
		put_ntp(reply.bytes + 4, utc + RESIDENCE + i * train.interval);
		travel(path, REVERSE, &reply, request.arrives_at + RESIDENCE + i * train.interval);
		cr_assert_lt(path->in_flight_count + reply.copies, MAX_IN_FLIGHT);
		for (unsigned int copy = 0; copy < reply.copies; copy++) {
			size_t at = path->in_flight_count++;

			for (; at > 0 && path->in_flight[at - 1].arrives_at > reply.arrives_at;
			     at--)
				path->in_flight[at] = path->in_flight[at - 1];
			path->in_flight[at] = reply;
		}
	}
}

static void
deliver(struct path *path)
{
	uint8_t payload[1500] = {0};
	struct sender_arrival arrival = {.payload = payload,
					 .length = path->in_flight->length,
					 .utc = EPOCH + path->now + path->sender_offset,
					 .tos = path->in_flight->tos,
					 .ttl = 250};
	struct sender_reply reply;

	memcpy(payload, path->in_flight->bytes, sizeof(path->in_flight->bytes));
	memmove(path->in_flight, path->in_flight + 1,
		--path->in_flight_count * sizeof(struct packet));
	if (sender_receive(path->sender, path->now, &arrival, &reply) && !reply.duplicate &&
	    path->diagnosis != NULL)
		path->diagnosis->reply(path->state, path->now, &reply);
}

static bool
send_due(struct path *path)
{
	struct sender_probe probe;

	while (sender_poll(path->sender, path->now, &probe)) {
		enum plan plan = path->diagnosis == NULL || probe.purpose != 0
					 ? PLAN_SEND
					 : path->diagnosis->plan(path->state, path->now, &probe);
		struct packet request = {.tos = probe.tos};

		if (plan != PLAN_SEND) {
			sender_defer(path->sender, path->now + NS_PER_MS);
			return plan == PLAN_WAIT;
		}
		request.length = sender_write(path->sender, path->now,
					      EPOCH + path->now + path->sender_offset, &probe,
					      request.bytes);
		travel(path, FORWARD, &request, path->now);
		for (unsigned int copy = 0; copy < request.copies; copy++)
			reflect(path, request);
	}
	return !sender_done(path->sender);
}

void
path_run(struct path *path, int64_t until)
{
	while (send_due(path)) {
		int64_t next = sender_next_event(path->sender);

		if (path->in_flight_count > 0)
			next = MIN(next, path->in_flight->arrives_at);
		if (next == SENDER_NEVER || next <= path->now)
			cr_assert_fail("the sender is stuck at %ld", path->now);
		if (next > until)
			return;
		path->now = next;
		while (path->in_flight_count > 0 && path->in_flight->arrives_at <= path->now)
			deliver(path);
	}
}
