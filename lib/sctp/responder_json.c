/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/responder.h"

static void
set_count(json_t *object, const char *name, uint64_t count)
{
	json_object_set_new(object, name, json_integer(count));
}

static json_t *
by_ecn_json(const uint64_t counts[ECN_COUNT])
{
	json_t *object = json_object();

	for (unsigned int ecn = 0; ecn < ECN_COUNT; ecn++)
		set_count(object, ecn_name(ecn), counts[ecn]);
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

	set_count(object, "age_ns", MAX(now_ns - info->opened_ns, 0));
	set_count(object, "bytes_received", stats->bytes_received);
	set_count(object, "duplicates", stats->duplicates_received);
	set_count(object, "retransmissions", stats->retransmissions);
	set_count(object, "echoes_sent", stats->echoes_sent);
	set_count(object, "cwrs_received", stats->cwrs_received);
	set_count(object, "echoes_received", stats->echoes_received);
	set_count(object, "cwrs_sent", stats->cwrs_sent);
	set_count(object, "marks_echoed", stats->marks_echoed);
	set_count(object, "window_reductions", stats->window_reductions);
	return object;
}

json_t *
sctp_counters_json(const struct sctp_counters *counters)
{
	json_t *object = json_object();
	json_t *dropped = json_object();

	for (enum sctp_counter i = 0; i < SCTP_COUNTERS; i++)
		set_count(i < SCTP_FIRST_DROP ? object : dropped, sctp_counter_name(i),
			  counters->count[i]);
	json_object_set_new(object, "dropped", dropped);
	return object;
}
