/* SPDX-License-Identifier: BSD-3-Clause */
#include "wild_path.h"

#include "support/random.h"

#define PICK(...)                                                                                  \
	((const int64_t[]){__VA_ARGS__})[random_below(                                             \
		&path->dice, sizeof((const int64_t[]){__VA_ARGS__}) / sizeof(int64_t))]

static void
change_clock(struct wild_path *path)
{
	path->clock_offset =
		PICK(0, 0, 0, 3 * NS_PER_US, -150 * NS_PER_US, 1050 * NS_PER_US, NS_PER_S,
		     -NS_PER_S, 3600 * NS_PER_S, SENDER_MAX_TIME, -SENDER_MAX_TIME);
}

static void
change_reflector(struct wild_path *path)
{
	path->estimate = PICK(0x8001, 0x8c80, 0xc001, 0x4001, 0x1e01, 0x8000);
	path->tai_offset = PICK(37, 37, 37, 0);
	path->fills_tos_field = PICK(0, 1);
	path->knows_cos = PICK(0, 1, 1, 1);
	path->cut_to = PICK(0, 0, 0, 0, 0, 38, 41, 42, 44, 46, 50);
}

void
wild_path_start(struct wild_path *path, uint64_t seed, int64_t interval)
{
	*path = (struct wild_path){.dice = seed, .heap = {path->timers, path->positions, 0}};
	path->one_in = PICK(200, 1000, 5000, 100000);
	path->delay = PICK(0, 1, 5, 60) * interval + NS_PER_US;
	path->jitter = PICK(1, 100, interval, 3 * interval);
	path->stateless = PICK(0, 0, 1);
	path->number = PICK(0, 0, 1, UINT32_MAX - 100);
	change_clock(path);
	change_reflector(path);
}

void
wild_path_calm(struct wild_path *path)
{
	path->one_in = UINT32_MAX;
	path->delay = 20 * NS_PER_US;
	path->jitter = 1;
	path->clock_offset = path->number = path->cut_to = 0;
	path->estimate = 0x8001;
	path->tai_offset = 37;
	path->stateless = false;
	path->knows_cos = true;
}

bool
wild_path_mishap(struct wild_path *path)
{
	return random_below(&path->dice, path->one_in) == 0;
}

static void
change_for_good(struct wild_path *path)
{
	if (!wild_path_mishap(path))
		return;
	switch (random_below(&path->dice, 7)) {
	case 0:
		change_clock(path);
		break;
	case 1:
		change_reflector(path);
		break;
	case 2:
		path->tos_change[PICK(FORWARD, REVERSE)] = PICK(0, 0, 1, 2, 0xb8, 0x20);
		break;
	case 3:
		path->hops = PICK(0, 3, 100);
		break;
	case 4:
		path->number += PICK(-(int64_t)path->number, 3, 1000, -5);
		break;
	case 5:
		path->clock_offset += PICK(-20 * NS_PER_US, 1500 * NS_PER_US, -1500 * NS_PER_US);
		break;
	default:
		path->dark = PICK(2, 40, 400);
	}
}

/* RFC 8762, figure 5; RFC 7750, figure 1; and the CoS TLV of draft-ietf-ippm-stamp-cos-ecn. */
static void
reflect(struct wild_path *path, struct wild_reply *reply, int64_t t2, bool has_tlvs)
{
	const enum timestamp_format format = error_estimate_format(path->estimate);
	const uint8_t arrived = reply->arrival.tos ^ path->tos_change[FORWARD];
	uint8_t *bytes = reply->bytes;

	memcpy(bytes + 24, bytes, 14);
	if (!path->stateless)
		store_be32(bytes, path->number++);
	store_be64(
		bytes + 4,
		timestamp_encode(format,
				 t2 + (wild_path_mishap(path) ? PICK(0, -1, 5 * path->delay) : 300),
				 path->tai_offset));
	store_be16(bytes + 12, path->estimate);
	store_be64(bytes + 16, timestamp_encode(format, t2, path->tai_offset));
	bytes[40] = 255 - path->hops;
	bytes[41] = path->fills_tos_field ? arrived : 0;
	for (size_t at = 44; has_tlvs && at + 4 <= reply->arrival.length;
	     at += 4 + load_be16(bytes + at + 2)) {
		if (bytes[at + 1] == TLV_COS && !path->knows_cos)
			continue;
		bytes[at] = 0;
		if (bytes[at + 1] == TLV_COS)
			store_be32(bytes + at + 4,
				   load_be32(bytes + at + 4) | arrived << 18 | 3 << 12);
		if (bytes[at + 1] == TLV_FOLLOW_UP && !path->stateless)
			bytes[at + 8] = 1;
	}
	reply->arrival.length = path->cut_to ?: MAX(reply->arrival.length, 44);
	reply->arrival.tos ^= path->tos_change[REVERSE];
	reply->arrival.ttl = 255 - path->hops;
}

static void
damage(struct wild_path *path, struct wild_reply *reply)
{
	for (int tries = 0; tries < 4; tries++)
		if (wild_path_mishap(path))
			reply->bytes[random_below(&path->dice, 64)] ^=
				1 << random_below(&path->dice, 8);
	if (wild_path_mishap(path))
		store_be64(reply->bytes + PICK(4, 16),
			   PICK(0, (int64_t)load_be64(reply->bytes + 28)));
	reply->arrival.tos |= wild_path_mishap(path) ? ECN_CE : 0;
	reply->arrival.ttl -= wild_path_mishap(path);
	reply->arrival.length -= wild_path_mishap(path);
	reply->arrival.stranger = wild_path_mishap(path);
}

void
wild_path_launch(struct wild_path *path, const struct wild_reply *reply, int64_t arrives_at)
{
	const uint32_t id = path->launched++ % WILD_IN_FLIGHT;

	if (path->flying[id])
		return;
	path->flying[id] = true;
	path->replies[id] = *reply;
	heap_add(&path->heap, id, arrives_at);
}

void
wild_path_send(struct wild_path *path, int64_t now, int64_t utc, const uint8_t *payload,
	       size_t length, uint8_t tos, bool has_tlvs)
{
	change_for_good(path);
	if (path->dark > 0) {
		path->dark--;
		return;
	}
	for (int copies = wild_path_mishap(path) ? PICK(0, 0, 2) : 1; copies > 0; copies--) {
		const int64_t forward =
			path->delay + (int64_t)random_below(&path->dice, path->jitter);
		struct wild_reply reply = {{.length = length, .tos = tos}, {0}};
		int64_t at = path->last_arrival =
			MAX(now + forward + path->delay + NS_PER_US, path->last_arrival + 1);

		memcpy(reply.bytes, payload, length);
		/* The first probe of a burst is the first to be reflected. */
		reflect(path, &reply,
			utc + (at - now) - path->delay - NS_PER_US + path->clock_offset, has_tlvs);
		damage(path, &reply);
		if (wild_path_mishap(path))
			at += PICK(path->jitter, 3 * path->delay, 50 * path->delay);
		for (int doubles = wild_path_mishap(path) ? PICK(0, 0, 2) : 1; doubles > 0;
		     doubles--)
			wild_path_launch(path, &reply, at + path->hold);
		path->hold = 0;
	}
}

struct wild_reply *
wild_path_take(struct wild_path *path, int64_t now)
{
	const uint32_t id = path->timers[0].id;

	if (path->heap.count == 0 || path->timers[0].due_ns > now)
		return NULL;
	heap_remove(&path->heap, id);
	path->flying[id] = false;
	return &path->replies[id];
}
