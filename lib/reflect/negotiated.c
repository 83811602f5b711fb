/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/negotiated.h"

/* The --iface ports are one host's, so a session's packets may come by any of them. */
static const struct negotiated *
find_on_host(const struct rules *rules, struct negotiated key)
{
	const struct table *table = &rules->tables[RULES_NEGOTIATED];
	const struct negotiated *found = table_find(table, &key);
	const uint16_t arrival = key.port;

	if (!rules->ports[arrival].shared)
		return found;
	for (key.port = 0; key.port < rules->port_count && found == NULL; key.port++)
		if (key.port != arrival && rules->ports[key.port].shared)
			found = table_find(table, &key);
	return found;
}

const struct negotiated *
negotiated_find(const struct request *request)
{
	if (request->rules->tables[RULES_NEGOTIATED].count == 0)
		return NULL;

	struct negotiated key = {
		.sender = request->frame.envelope.src,
		.receiver = request->frame.envelope.dst,
		.sender_port = request->src_port,
		.receiver_port = request->dst_port,
		.port = request->port,
	};
	const struct negotiated *found = find_on_host(request->rules, key);

	/*
	 * A NAT may have changed the source port, so a session that has our UDP port to itself is
	 * listed with a source port of 0. If our port also serves STAMP, a different source port
	 * means a different sender.
	 */
	key.sender_port = 0;
	if (found == NULL && request->kind == LISTENER_TWAMP_TEST)
		found = find_on_host(request->rules, key);
	return found != NULL && (found->vlan == VLAN_ANY || found->vlan == request->vlan) ? found
											  : NULL;
}

enum drop
negotiated_open(const struct request *request)
{
	enum twamp_test_status status =
		twamp_request_open(&request->negotiated->test, request->payload, request->length);

	if (status == TWAMP_TEST_OK)
		return DROP_NONE;
	return status == TWAMP_TEST_TOO_SHORT ? DROP_TOO_SHORT : DROP_AUTH_FAILED;
}

void
negotiated_answer(struct answer *answer)
{
	const struct request *request = answer->request;
	const struct envelope *received = &request->frame.envelope;
	struct negotiated *session = (struct negotiated *)request->negotiated;
	const struct twamp_test *test = &session->test;
	const struct twamp_arrival arrival = {
		arrival_timestamp(request->arrival, twamp_test_format(test)), received->ttl,
		received->tos};
	uint32_t sequence = load32(request->payload + STAMP_SEQUENCE);

	atomic_store_explicit(&session->last_packet_ns, request->arrival->now_ns,
			      memory_order_relaxed);
	atomic_store_explicit(&session->last_flow,
			      (uint64_t)request->vlan << 16 | request->src_port,
			      memory_order_relaxed);
	answer->envelope.tos =
		tos_make(policy_choose_dscp(request->policy, test->dscp, test->dscp), ECN_NOT_ECT);
	twamp_reply_build(test, request->payload, request->length, &arrival);
	/* Restore the sender's number, which the reply keeps if the session table had no room. */
	store32(request->payload + STAMP_SEQUENCE, sequence);
}

bool
negotiated_confirm(const struct rules *rules, struct session_ref session, struct reply *reply)
{
	struct negotiated key = {
		.sender = session_address(session, 0),
		.receiver = session_address(session, 1),
		.sender_port = session_port(session.hot, 0),
		.receiver_port = session_port(session.hot, 1),
		.port = session_link_port(session.hot->link),
	};
	const struct negotiated *found = find_on_host(rules, key);

	key.sender_port = 0;
	found = found ?: find_on_host(rules, key);
	if (found == NULL || found->serial != be16toh(session.hot->ssid))
		return false;
	reply->twamp = &found->test;
	return true;
}
