/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/own_drops.h"

#include "clock/system.h"
#include "control/observe/port_status.h"

#define READ_EVERY_NS (250 * NS_PER_MS)

/* When there are more, the two oldest become one. */
#define RISES 16

struct rise {
	int64_t utc; /* by when */
	uint64_t frames;
};

struct port_drops {
	int64_t read_ns; /* 0 before the first time */
	uint64_t count;
	struct rise rises[RISES]; /* the latest first */
};

extern const struct feature feature_own_drops;

static struct port_drops *
drops_of(struct control *control, uint16_t port)
{
	return (struct port_drops *)control_state(control, &feature_own_drops) + port;
}

uint64_t
own_drops_count(struct control *control, uint16_t port)
{
	const struct port_status status = observe_port(control, port);

	return status.counts[PORT_RX_MISSED] + status.counts[PORT_RX_NOMBUF];
}

void
own_drops_follow(struct control *control, uint16_t port)
{
	struct port_drops *drops = drops_of(control, port);
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);

	if (drops->read_ns != 0 && now_ns - drops->read_ns < READ_EVERY_NS)
		return;

	const uint64_t count = own_drops_count(control, port);
	const uint64_t frames = count >= drops->count ? count - drops->count : count;
	const bool first = drops->read_ns == 0;

	drops->read_ns = now_ns;
	drops->count = count;
	if (first || frames == 0)
		return;
	drops->rises[RISES - 2].frames += drops->rises[RISES - 1].frames;
	memmove(drops->rises + 1, drops->rises, (RISES - 1) * sizeof(struct rise));
	drops->rises[0] = (struct rise){clock_read_ns(CLOCK_REALTIME), frames};
}

uint64_t
own_drops_since(struct control *control, uint16_t port, int64_t utc)
{
	const struct port_drops *drops = drops_of(control, port);
	uint64_t frames = 0;

	for (size_t i = 0; i < RISES && drops->rises[i].utc >= utc; i++)
		frames += drops->rises[i].frames;
	return frames;
}

const struct feature feature_own_drops = {.state_size = MAX_PORTS * sizeof(struct port_drops)};
