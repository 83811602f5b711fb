/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/service.h"

#include <inttypes.h>
#include <search.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/bucket.h"

/*
 * Log a burst of 10 lines and then one every 5 s, which shows a fault without flooding the log.
 * Each reason has its own bucket, so that a flood of one kind does not hide another.
 */
#define LOG_BURST 10
#define LOG_INTERVAL_NS (5 * NS_PER_S)

struct twamp_settings
twamp_default_settings(void)
{
	return (struct twamp_settings){
		.modes = TWAMP_MODES_ALL,
		/* This takes milliseconds, and is below any client's default limit. */
		.kdf_count = 8192,
		.max_connections = 8192,
		/* One controller, or many behind one NAT, may open very many connections. */
		.max_peer_connections = 2048,
		.max_sessions = 16384,
		.max_peer_sessions = 4096,
		.max_derivations = 4096,
		/* Some clients prompt for the passphrase after they have connected. */
		.setup_wait_ns = 60 * NS_PER_S,
		.servwait_ns = 900 * NS_PER_S, /* RFC 5357, section 3.1 */
		.refwait_ns = 900 * NS_PER_S,  /* RFC 5357, section 4.2 */
	};
}

void
twamp_service_init(struct twamp_service *service, const struct twamp_settings *settings,
		   const struct twamp_host *host, const struct twamp_transport *transport)
{
	*service = (struct twamp_service){
		.settings = *settings,
		.host = *host,
		.transport = *transport,
		.started_utc_ns = transport->utc_ns(transport->context),
		.share_key = share_key_make(),
	};
}

bool
twamp_service_admit(const struct twamp_service *service, const struct twamp_ends *ends,
		    struct twamp_policy *policy)
{
	*policy = (struct twamp_policy){.dscps = UINT64_MAX, .modes = TWAMP_MODES_ALL};
	if (!service->host.admit(service->host.context, ends, policy))
		return false;
	policy->modes &= service->settings.modes & TWAMP_MODES_ALL;
	return policy->modes & TWAMP_MODES_SECURITY;
}

static bool
may_log(struct twamp_log_limit *limit, int64_t now)
{
	const int64_t cost = LOG_INTERVAL_NS * BUCKET_UNITS_PER_NS;

	return bucket_spend(&limit->bucket, now, cost, LOG_BURST * cost, 0) >= 0;
}

void
twamp_service_report(struct twamp_service *service, const struct twamp_ends *ends,
		     enum twamp_counter counter, const char *format, ...)
{
	struct twamp_log_limit *limit = &service->log_limits[counter];
	const bool logged = may_log(limit, twamp_service_now(service));
	struct cause why, line;
	va_list arguments;

	service->counters[counter]++;
	va_start(arguments, format);
	vsnprintf(why.text, sizeof(why.text), format, arguments);
	va_end(arguments);
	if (ends != NULL && service->host.report != NULL)
		service->host.report(service->host.context,
				     &(struct twamp_report){ends, counter, why.text, logged});
	if (!logged) {
		service->counters[TWAMP_LOG_SUPPRESSED]++;
		limit->suppressed++;
		return;
	}
	if (limit->suppressed > 0)
		cause_write(&line, "%s (and %" PRIu64 " more of %s)", why.text, limit->suppressed,
			    counter_find(twamp_counters, counter)->name);
	else
		cause_write(&line, "%s", why.text);
	limit->suppressed = 0;
	if (ends != NULL)
		cause_prepend(&line, "%s port %u: ", ip_format(&ends->peer).text, ends->peer_port);
	service->host.log(service->host.context, line.text);
}

static int
compare_peers(const void *left, const void *right)
{
	const struct twamp_peer *a = left, *b = right;

	if (a->tag != b->tag)
		return a->tag < b->tag ? -1 : 1;
	return (a->source > b->source) - (a->source < b->source);
}

struct twamp_peer *
twamp_peer_hold(struct twamp_service *service, const struct twamp_ends *ends)
{
	struct twamp_peer *fresh = malloc(sizeof(*fresh));

	if (fresh == NULL)
		return NULL;
	*fresh = (struct twamp_peer){.tag = ends->tag, .source = ip_source(&ends->peer)};

	struct twamp_peer **node = tsearch(fresh, &service->peers, compare_peers);
	struct twamp_peer *peer = node == NULL ? NULL : *node;

	if (peer != fresh)
		free(fresh);
	if (peer != NULL)
		peer->references++;
	return peer;
}

void
twamp_peer_drop(struct twamp_service *service, struct twamp_peer *peer)
{
	if (--peer->references > 0)
		return;
	tdelete(peer, &service->peers, compare_peers);
	free(peer);
}
