/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/reflect.h"

#include "reflect/negotiated.h"
#include "reflect/tlvs.h"
#include "reflect/train.h"
#include "reflect/way_back.h"
#include "wire/checksum.h"

static size_t
base_reply_length(const struct request *request)
{
	return request->kind == LISTENER_TWAMP_LIGHT ? TWAMP_REPLY_LEN
						     : request->layout->base_length;
}

static enum timestamp_format
choose_format(const struct request *request)
{
	uint8_t choice = request->policy->settings->timestamp;

	if (request->negotiated != NULL)
		return twamp_test_format(&request->negotiated->test);
	if (choice == TIMESTAMP_CHOICE_MATCH)
		return error_estimate_format(
			load_be16(request->payload + request->layout->error_estimate));
	return choice == TIMESTAMP_CHOICE_PTP ? TIMESTAMP_PTP : TIMESTAMP_NTP;
}

uint8_t
reflect_choose_tos(const struct policy *policy, uint8_t received)
{
	uint8_t dscp = tos_dscp(received);
	uint8_t wanted = policy->reply_dscp == REPLY_DSCP_AS_RECEIVED ? dscp : policy->reply_dscp;

	return tos_make(policy_choose_dscp(policy, wanted, dscp), ECN_NOT_ECT);
}

static struct envelope
address_reply(const struct request *request)
{
	const struct envelope *received = &request->frame.envelope;
	struct envelope envelope = envelope_reversed(received);

	envelope.tos = reflect_choose_tos(request->policy, received->tos);
	if (mac_is_group(envelope.src_mac))
		memcpy(envelope.src_mac, request->rules->ports[request->port].mac, MAC_LEN);
	if (ip_is_multicast(&envelope.src))
		envelope.src = rules_source_for(request->rules, request->port, request->vlan,
						&envelope.dst)
				       ->prefix.addr;
	return envelope;
}

/*
 * Writes the base reply (RFC 8762, section 4.3). It keeps the sender's Sequence Number, which
 * reflect_depart() replaces if the session is stateful.
 */
static void
write_base(const struct request *request, const struct reply *reply)
{
	const struct stamp_layout *layout = request->layout;
	uint8_t *payload = request->payload;
	uint32_t sequence = load32(payload + STAMP_SEQUENCE);
	uint64_t timestamp = load64(payload + layout->timestamp);
	uint16_t error_estimate = load16(payload + layout->error_estimate);

	memset(payload + sizeof(sequence), 0, base_reply_length(request) - sizeof(sequence));
	store_be16(payload + layout->error_estimate,
		   error_estimate_with_format(request->arrival->error_estimate, reply->format));
	store_be16(payload + layout->ssid, request->echoed_ssid);
	store_be64(payload + layout->receive_timestamp,
		   arrival_timestamp(request->arrival, reply->format));
	store32(payload + layout->sender_sequence, sequence);
	store64(payload + layout->sender_timestamp, timestamp);
	store16(payload + layout->sender_error_estimate, error_estimate);
	payload[layout->sender_ttl] = request->frame.envelope.ttl;
	if (request->kind == LISTENER_TWAMP_LIGHT_DSCP_ECN)
		payload[layout->sender_tos] = request->frame.envelope.tos;
}

static void
note_one_way_delay(const struct request *request)
{
	const struct arrival *arrival = request->arrival;
	const struct stamp_layout *layout = request->layout;
	uint64_t sent = load_be64(request->payload + layout->timestamp);
	uint16_t estimate = load_be16(request->payload + layout->error_estimate);
	int64_t received_ns = arrival->received_ns + arrival->scale.utc_offset_ns;

	if (request->session.hot != NULL && sent != 0)
		session_note_one_way(request->session.extra,
				     received_ns - timestamp_decode(error_estimate_format(estimate),
								    sent, arrival->scale.tai_offset,
								    received_ns));
}

static uint8_t *
write_headers(const struct answer *answer)
{
	const struct request *request = answer->request;
	const struct envelope *envelope = &answer->envelope;
	struct reply *reply = answer->reply;
	uint8_t *payload = request->payload + answer_headroom_lacking(answer);
	uint8_t *udp = payload - UDP_HEADER_LEN;
	uint16_t udp_length = UDP_HEADER_LEN + reply->length;

	if (payload != request->payload)
		memmove(payload, request->payload, reply->length);
	udp_write_header(udp, request->dst_port, request->src_port, reply->length);

	uint8_t *start = frame_write_headers(envelope, &answer->steering, udp, udp_length);

	reply->tos = envelope->tos;
	reply->destination = envelope->dst;
	reply->l3_offset = envelope_l2_length(envelope);
	reply->payload_offset = payload - start;
	reply->pseudo_header_sum =
		checksum_pseudo_header(&envelope->src, &envelope->dst, IPPROTO_UDP, udp_length);
	return start;
}

/*
 * Charges the reply to its session's bucket, or to its rule's if it has no session, and sets its
 * wait.
 */
static enum drop
schedule(const struct request *request, struct reply *reply)
{
	const struct policy *policy = request->policy;
	int64_t now_ns = request->arrival->now_ns;

	if (request->session.hot == NULL) {
		int64_t cost = price_cost(policy->price, reply_ip_length(reply));
		const bool paid = cost == 0 ||
				  shared_bucket_spend(
					  &policy->buckets->sessionless, now_ns, cost,
					  shared_bucket_depth(policy->price, policy->burst, cost));

		return paid && reflect_spend_total(policy, reply_ip_length(reply), now_ns)
			       ? DROP_NONE
			       : DROP_RATE_LIMITED;
	}
	reply->wait_ns = reflect_pace(request->session.hot, policy, reply_ip_length(reply), now_ns);
	if (reply->wait_ns < 0)
		return DROP_RATE_LIMITED;
	if (ip_is_multicast(&request->frame.envelope.dst))
		reply->wait_ns += (unsigned __int128)policy->settings->multicast_spread_ns *
					  request->random >>
				  32;
	return DROP_NONE;
}

static struct reply
start_reply(const struct request *request)
{
	const struct arrival *arrival = request->arrival;
	const struct twamp_test *twamp =
		request->negotiated != NULL ? &request->negotiated->test : NULL;

	return (struct reply){
		.twamp = twamp,
		.port = request->port,
		.reassembled = request->reassembled,
		.length = twamp != NULL ? twamp_reply_length(twamp, request->length)
					: MAX(request->length, base_reply_length(request)),
		.error_estimate = arrival->error_estimate,
		.count = 1,
		.format = choose_format(request),
		.stateful = request->session.hot != NULL &&
			    (twamp != NULL || !request->policy->settings->stateless),
		.scale = arrival->scale,
		.key_fingerprints = {request->base_key != NULL ? request->base_key->fingerprint : 0,
				     request->tlv_key != NULL ? request->tlv_key->fingerprint : 0},
		.base_key = request->base_key,
		.tlv_key = request->tlv_key,
	};
}

static void
note_in_session(struct answer *answer)
{
	const struct request *request = answer->request;
	const struct envelope *received = &request->frame.envelope;
	struct session_ref session = request->session;

	session_adopt(session, request->policy, request->rules->generation);
	if (ip_is_multicast(&received->dst) || request->policy_may_vary ||
	    !way_back_is_plain(request))
		session.hot->mode |= SESSION_PLAIN_ONLY;
	if (request->kind != LISTENER_STAMP)
		session.hot->mode |= SESSION_NOT_STAMP;
	if (request->kind == LISTENER_TWAMP_LIGHT_DSCP_ECN)
		session.hot->mode |= SESSION_REPORTS_TOS;
	answer->in_order = session_observe(session, load_be32(request->payload + STAMP_SEQUENCE),
					   received->tos, request->length);
	answer->reply->packets = session.hot->packets;
	session_note_heard(session.extra, request->arrival->now_ns);
}

enum drop
reflect_answer(const struct request *request, struct reply *reply, uint8_t **start)
{
	struct answer answer = {.request = request,
				.reply = reply,
				.draft = request->draft,
				.envelope = address_reply(request)};
	struct session_ref session = request->session;

	*reply = start_reply(request);
	plan_abandon(answer.draft);
	if (reply->length > (request->reassembled ? (size_t)(request->room_end - request->payload)
						  : answer_room(&answer)))
		return DROP_TOO_LONG;
	if (session.hot != NULL)
		note_in_session(&answer);
	if (request->kind == LISTENER_STAMP && request->length > request->layout->base_length)
		reflect_tlvs_answer(&answer);
	if (answer.drop == DROP_NONE && answer.control != NULL)
		train_decide(&answer);
	else if (request->tlv_key != NULL && session.hot != NULL)
		train_check_sequence(&answer);
	if (answer.drop != DROP_NONE)
		return answer.drop;
	if (answer.no_reply) {
		note_one_way_delay(request);
		return DROP_NO_REPLY;
	}
	if (way_back_choose(&answer) != DROP_NONE)
		return DROP_NO_ROUTE;
	if (request->negotiated != NULL)
		negotiated_answer(&answer);
	else
		write_base(request, reply);
	*start = write_headers(&answer);
	return schedule(request, reply);
}

void
reflect_depart(const struct reply *reply, uint8_t *frame, const struct departure *departure)
{
	const struct stamp_layout *layout = stamp_layout(reply->base_key != NULL);
	const uint64_t t3 = timescale_encode(reply->scale, reply->format, departure->t3_ns);
	uint8_t *payload = frame + reply->payload_offset;

	if (reply->late_tlvs)
		reflect_tlvs_depart(reply, departure, payload);
	if (reply->stateful)
		store_be32(payload + STAMP_SEQUENCE, departure->number);
	if (reply->twamp != NULL) {
		twamp_reply_finish(reply->twamp, payload,
				   &(struct twamp_departure){load_be32(payload + STAMP_SEQUENCE),
							     t3, reply->error_estimate});
		return;
	}
	store_be64(payload + layout->timestamp, t3);
	if (reply->hmac_tlv != 0)
		hmac_sign_tlvs(&reply->tlv_key->hmac, payload, layout->base_length,
			       reply->hmac_tlv);
	if (reply->base_key != NULL)
		hmac_sign_base(&reply->base_key->hmac, payload);
}

void
reflect_write_checksum(const struct reply *reply, uint8_t *frame)
{
	uint8_t *udp = frame + reply->payload_offset - UDP_HEADER_LEN;

	store16(udp + UDP_CHECKSUM, 0);
	store16(udp + UDP_CHECKSUM,
		checksum_finish_udp(checksum_bytes(reply->pseudo_header_sum, udp,
						   UDP_HEADER_LEN + reply->length)));
}
