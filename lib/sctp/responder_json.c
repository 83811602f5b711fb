/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/json.h"
#include "sctp/responder.h"

static json_t *
by_ecn_json(const uint64_t counts[ECN_COUNT])
{
	json_t *object = json_object();

	for (unsigned int ecn = 0; ecn < ECN_COUNT; ecn++)
		json_put_int(object, ecn_name(ecn), counts[ecn]);
	return object;
}

json_t *
sctp_assoc_info_json(const struct sctp_assoc_info *info, int64_t now_ns)
{
	const struct sctp_stats *stats = &info->stats;
	struct addr_text local = ip_format(&info->path.local);
	struct addr_text remote = ip_format(&info->path.remote);
	json_t *object = json_pack(
		"{ss si ss si si ss sb so so}", "local", local.text, "local_port", info->local_port,
		"remote", remote.text, "remote_port", info->remote_port, "remote_udp_port",
		info->path.remote_udp_port, "state", info->state, "ecn_negotiated",
		info->ecn_negotiated, "received", by_ecn_json(stats->packets_received), "sent",
		by_ecn_json(stats->packets_sent));

	json_put_int(object, "age_ns", MAX(now_ns - info->opened_ns, 0));
	json_put_int(object, "bytes_received", stats->bytes_received);
	json_put_int(object, "duplicates", stats->duplicates_received);
	json_put_int(object, "retransmissions", stats->retransmissions);
	json_put_int(object, "echoes_sent", stats->echoes_sent);
	json_put_int(object, "cwrs_received", stats->cwrs_received);
	json_put_int(object, "echoes_received", stats->echoes_received);
	json_put_int(object, "cwrs_sent", stats->cwrs_sent);
	json_put_int(object, "marks_echoed", stats->marks_echoed);
	json_put_int(object, "window_reductions", stats->window_reductions);
	return object;
}

json_t *
sctp_counters_json(const struct sctp_counters *counters)
{
	json_t *object = json_put_counters(json_object(), sctp_event_counters, counters->count);

	json_put(object, "dropped",
		 json_put_counters(json_object(), sctp_drop_counters, counters->count));
	return object;
}
