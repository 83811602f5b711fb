/* SPDX-License-Identifier: BSD-3-Clause */
#include "flows.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* Sending and reading take turns. */
#define TURNS_AT_ONCE 16

/* Consecutive ports spread well under a simple hash. If the user chose none, any other will do. */
static int
open_channel(struct ping *flow, size_t index, struct cause *cause)
{
	const struct channel *model = &flow->first->channel;
	const unsigned int port = model->source_port + index;

	if (port <= UINT16_MAX &&
	    channel_open_like(&flow->channel, model, flow->options, port, cause) == 0)
		return 0;
	if (flow->options->probe.source_port == 0)
		return channel_open_like(&flow->channel, model, flow->options, 0, cause);
	cause_prepend(cause, "source port %u: ", port);
	return -EIO;
}

int
flows_open(struct ping *ping, struct cause *cause)
{
	ping->first = ping->flows[0] = ping;
	ping->flow_count = 1;
	for (size_t i = 1; i < ping->options->probe.paths; i++) {
		struct ping *flow = calloc(1, sizeof(*flow));

		if (flow == NULL)
			return cause_set(cause, ENOMEM, "out of memory");
		ping->flows[ping->flow_count++] = flow;
		flow->first = ping;
		flow->options = ping->options;
		flow->config = ping->config;
		flow->channel.fd = flow->channel.icmp_fd = -1;
		/* A reflector may tell sessions apart by their SSID alone. */
		if (ping->config.ssid != 0)
			flow->config.ssid = 1 + (ping->config.ssid - 1 + i) % UINT16_MAX;
		if (open_channel(flow, i, cause) < 0)
			return -EIO;
	}
	return 0;
}

void
flows_close(struct ping *ping)
{
	for (size_t i = 1; i < ping->flow_count; i++) {
		ping_release(ping->flows[i]);
		channel_close(&ping->flows[i]->channel);
		free(ping->flows[i]);
	}
}

int
flows_start(struct ping *ping, int64_t now, struct cause *cause)
{
	for (size_t i = 0; i < ping->flow_count; i++) {
		if (ping_prepare(ping->flows[i], now, cause) < 0)
			return -ENOMEM;
		if (ping_has_paths(ping))
			sender_defer(ping->flows[i]->leader, SENDER_NEVER);
	}
	ping->rota.due = SENDER_NEVER;
	if (ping_has_paths(ping))
		paths_rota_start(&ping->rota, ping->flow_count, ping->config.interval,
				 ping->config.seed, now);
	return 0;
}

void
flows_send_due(struct ping *ping, int64_t now)
{
	for (int i = 0; i < TURNS_AT_ONCE && ping->rota.due <= now; i++)
		ping_send_one(
			ping->flows[paths_rota_take(&ping->rota, now, flows_rate_share(ping))]);
	/* With paths, this leaves only timeouts and closing probes. */
	for (size_t i = 0; i < ping->flow_count; i++)
		if (!ping_has_paths(ping) || sender_next_event(ping->flows[i]->leader) <= now)
			ping_send_due(ping->flows[i]);
}

int64_t
flows_next_event(const struct ping *ping)
{
	int64_t next = ping->rota.due;

	for (size_t i = 0; i < ping->flow_count; i++)
		next = MIN(next, sender_next_event(ping->flows[i]->leader));
	return next;
}

bool
flows_done(const struct ping *ping)
{
	for (size_t i = 0; i < ping->flow_count; i++)
		if (!sender_done(ping->flows[i]->leader))
			return false;
	return true;
}

double
flows_rate_share(const struct ping *ping)
{
	double share = 1;

	for (size_t i = 0; i < ping->flow_count; i++)
		share = fmin(share, sender_rate_share(ping->flows[i]->leader));
	return share;
}
