/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/admit.h"

#include "reflect/negotiated.h"
#include "reflect/settings.h"

/** What a provisioned session is matched against. */
struct identity {
	struct scope scope;
	struct ip_addr sender;
	struct ip_addr reflector;
	uint16_t sender_port;
	uint16_t reflector_port;
	uint16_t ssid[2]; /* as each mode would read it: unauthenticated, authenticated */
};

static bool
has_zero_checksum_in_ipv6(const struct frame *frame)
{
	return frame->ether_type == ETHER_TYPE_IPV6 && load16(frame->l4 + UDP_CHECKSUM) == 0;
}

static enum drop
check_datagram(struct request *request)
{
	const struct frame *frame = &request->frame;
	const struct port_rules *port = &request->rules->ports[request->port];

	if (request->status == FRAME_FRAGMENT)
		return DROP_FRAGMENT;
	if (request->status == FRAME_TRUNCATED || frame->l4_length < UDP_HEADER_LEN)
		return DROP_TRUNCATED;

	size_t udp_length = load_be16(frame->l4 + UDP_LENGTH);

	if (udp_length > frame->l4_length || udp_length < UDP_HEADER_LEN)
		return DROP_TRUNCATED;
	/* A zero checksum is judged once the peer is known. */
	if (!request->checksums_verified && !has_zero_checksum_in_ipv6(frame) &&
	    (!frame_ip_checksum_ok(frame) ||
	     !frame_udp_checksum_ok(frame, port->partial_checksums)))
		return DROP_BAD_CHECKSUM;
	if (ip_header_length(&frame->envelope.src) + udp_length > port->mtu &&
	    !request->reassembled)
		return DROP_TOO_LONG;
	request->payload = frame->l4 + UDP_HEADER_LEN;
	request->length = udp_length - UDP_HEADER_LEN;
	return request->length < TWAMP_REQUEST_LEN ? DROP_TOO_SHORT : DROP_NONE;
}

/*
 * A sender on a looped port probes its own address. The reply cannot start a loop, since that
 * sender takes it.
 */
static bool
is_from_own_sender(const struct request *request)
{
	const struct envelope *envelope = &request->frame.envelope;

	return request->rules->udp_listeners[request->src_port] == LISTENER_SENDER &&
	       ip_equal(&envelope->src, &envelope->dst) && ip_is_host(&envelope->src);
}

static enum drop
check_addresses(const struct request *request)
{
	const struct envelope *envelope = &request->frame.envelope;
	const struct rules *rules = request->rules;

	if (!rules_port_has_mac(&rules->ports[request->port], envelope->dst_mac))
		return DROP_OTHER_STATION;
	if (request->status == FRAME_SOURCE_ROUTED ||
	    !rules_port_has(rules, request->port, request->vlan, &envelope->dst))
		return DROP_NOT_OURS;
	if (request->src_port == 0 || mac_is_group(envelope->src_mac) ||
	    !(reflect_may_reply_to(request, &envelope->src) || is_from_own_sender(request)))
		return DROP_BAD_SOURCE;
	if (ip_is_multicast(&envelope->dst) &&
	    rules_source_for(rules, request->port, request->vlan, &envelope->src) == NULL)
		return DROP_NOT_OURS;
	return DROP_NONE;
}

static bool
provision_matches(const struct provision *provision, const struct identity *identity,
		  bool authenticated)
{
	return (provision->ssid == 0 || provision->ssid == identity->ssid[authenticated]) &&
	       (provision->sender_port == 0 || provision->sender_port == identity->sender_port) &&
	       (provision->reflector_port == 0 ||
		provision->reflector_port == identity->reflector_port) &&
	       (ip_is_unspecified(&provision->reflector) ||
		ip_equal(&provision->reflector, &identity->reflector));
}

/* Returns the closest match among the sender's provisioned sessions of one scope and SSID. */
static const struct provision *
find_provision(const struct rules *rules, const struct identity *identity,
	       const struct policy *peer, const struct provision *first)
{
	const struct table *provisions = &rules->tables[RULES_PROVISIONS];
	const struct provision *provision, *found = NULL;

	TABLE_FOREACH_FROM(provision, provisions, table_lower_bound(provisions, first)) {
		const struct rule *rule = &provision->rule;

		if (!ip_equal(&provision->sender, &identity->sender) ||
		    scope_compare(rule->scope, first->rule.scope) != 0 ||
		    provision->ssid != first->ssid ||
		    provision->sender_port > identity->sender_port)
			break;

		const struct policy *keyed =
			rule->given & SETTING_BIT(AUTH) ? rules_policy(rules, rule->id) : peer;

		if (provision_matches(provision, identity, keyed->auth[0] != NULL))
			found = provision;
	}
	return found;
}

static bool
has_provision(const struct rules *rules, const struct ip_addr *sender)
{
	const struct table *provisions = &rules->tables[RULES_PROVISIONS];

	if (provisions->count == 0)
		return false;

	const struct provision *next = table_at(
		provisions, table_lower_bound(provisions, &(struct provision){.sender = *sender}));

	return next != NULL && ip_equal(&next->sender, sender);
}

/* The narrowest scope wins. Within it, a session that names the SSID wins over one that does not.
 */
static const struct provision *
choose_provision(const struct rules *rules, const struct identity *identity,
		 const struct policy *peer)
{
	const uint16_t ssids[] = {identity->ssid[true], identity->ssid[false], 0};
	struct provision first = {.sender = identity->sender};
	const struct provision *found = NULL;

	SCOPE_KINDS_FOREACH(kind, identity->scope) {
		first.rule.scope = scope_widen(identity->scope, kind);
		for (size_t i = 0; i < ARRAY_SIZE(ssids) && found == NULL; i++) {
			first.ssid = ssids[i];
			if (first.ssid != 0 || i == ARRAY_SIZE(ssids) - 1)
				found = find_provision(rules, identity, peer, &first);
		}
	}
	return found;
}

static enum drop
find_policy(const struct rules *rules, const struct identity *identity, struct blend *blend,
	    const struct policy **policy)
{
	const struct policy *peer = rules_peer_policy(rules, identity->scope, &identity->sender);
	const uint8_t access = peer->settings->access;

	*policy = peer;
	if (access == ACCESS_DENY)
		return DROP_DENIED;

	const struct provision *provision = has_provision(rules, &identity->sender)
						    ? choose_provision(rules, identity, peer)
						    : NULL;

	if (provision == NULL)
		return access == ACCESS_PROVISIONED ? DROP_NOT_PROVISIONED : DROP_NONE;
	*policy = rules_provision_policy(rules, provision, peer, blend);
	return (*policy)->settings->access == ACCESS_DENY ? DROP_DENIED : DROP_NONE;
}

/* A packet shorter than STAMP's base packet is TWAMP Light, and has padding in the SSID's place. */
static uint16_t
read_ssid(const struct request *request, bool authenticated)
{
	const struct stamp_layout *layout = stamp_layout(authenticated);

	if (request->kind != LISTENER_STAMP || request->length < layout->base_length)
		return 0;
	return load_be16(request->payload + layout->ssid);
}

/*
 * Returns the SSID that identifies an unauthenticated session. A STAMP sender zeroes the rest of
 * its base packet; if that is not zero, the SSID is taken for TWAMP Light's random padding.
 */
static uint16_t
read_open_session_ssid(const struct request *request)
{
	uint16_t ssid = read_ssid(request, false);

	return ssid != 0 && bytes_are_zero(request->payload + STAMP_RECEIVE_TIMESTAMP,
					   STAMP_BASE_LEN - STAMP_RECEIVE_TIMESTAMP)
		       ? ssid
		       : 0;
}

static enum drop
choose_policy(struct request *request)
{
	const struct identity identity = {
		.scope = request_scope(request),
		.sender = request->frame.envelope.src,
		.reflector = request->frame.envelope.dst,
		.sender_port = request->src_port,
		.reflector_port = request->dst_port,
		.ssid = {read_open_session_ssid(request), read_ssid(request, true)},
	};
	enum drop drop = find_policy(request->rules, &identity, request->blend, &request->policy);
	bool authenticated = request->policy->auth[0] != NULL;

	request->layout = stamp_layout(authenticated);
	request->ssid = identity.ssid[authenticated];
	request->echoed_ssid = read_ssid(request, authenticated);
	/* The flow's next packet could be of an authenticated session. */
	request->policy_may_vary = request->policy == &request->blend->policy ||
				   (!authenticated && request->rules->sealed.keyed_provisions > 0 &&
				    has_provision(request->rules, &identity.sender));
	return drop;
}

/* RFC 6935, section 5. NICs disagree on whether a zero is good, so their verdict is not used. */
static enum drop
check_zero_checksum(const struct request *request)
{
	return has_zero_checksum_in_ipv6(&request->frame) &&
			       !request->policy->settings->zero_checksum
		       ? DROP_ZERO_CHECKSUM
		       : DROP_NONE;
}

static enum drop
verify_base(struct request *request)
{
	const struct key *const *keys = request->policy->auth;

	request->base_key = NULL;
	if (keys[0] == NULL)
		return DROP_NONE;
	if (request->kind != LISTENER_STAMP || request->length < STAMP_AUTH_BASE_LEN)
		return DROP_AUTH_FAILED;
	for (size_t i = 0; i < KEYS_AT_ONCE && keys[i] != NULL && request->base_key == NULL; i++)
		if (hmac_verify_base(&keys[i]->hmac, request->payload))
			request->base_key = keys[i];
	return request->base_key != NULL ? DROP_NONE : DROP_AUTH_FAILED;
}

/*
 * Returns the offset of the HMAC TLV, 0 if the request needs none, or -1 if it is missing or
 * misplaced (RFC 8972, section 4.8).
 */
static int
locate_hmac_tlv(const struct request *request)
{
	struct tlv_walk walk = request_tlvs(request);
	unsigned int count = 0, padding = 0;
	enum tlv_step step;
	struct tlv tlv;
	int offset = -1;

	while ((step = tlv_next(&walk, &tlv)) != TLV_END) {
		if (step == TLV_TRUNCATED || (offset > 0 && tlv.type != TLV_EXTRA_PADDING))
			return -1;
		if (tlv.type == TLV_HMAC && tlv.length != TLV_HMAC_LEN)
			return -1;
		if (tlv.type == TLV_HMAC)
			offset = tlv.header - request->payload;
		padding += tlv.type == TLV_EXTRA_PADDING;
		count++;
	}
	return count <= 1 && count == padding ? 0 : offset;
}

static void
verify_tlvs(struct request *request)
{
	const struct key *const base_key[KEYS_AT_ONCE] = {request->base_key};
	const struct key *const *keys =
		request->policy->hmac_tlv[0] != NULL ? request->policy->hmac_tlv : base_key;

	request->tlv_key = NULL;
	request->tlvs_forged = false;
	if (keys[0] == NULL || request->kind != LISTENER_STAMP ||
	    request->length <= request->layout->base_length)
		return;

	int offset = locate_hmac_tlv(request);

	for (size_t i = 0;
	     offset > 0 && i < KEYS_AT_ONCE && keys[i] != NULL && request->tlv_key == NULL; i++)
		if (hmac_verify_tlvs(&keys[i]->hmac, request->payload, request->layout->base_length,
				     offset))
			request->tlv_key = keys[i];
	request->tlvs_forged = offset != 0 && request->tlv_key == NULL;
}

static bool
is_reflection(const struct request *request)
{
	size_t at = request->layout->sender_timestamp;

	return request->length >= at + sizeof(uint64_t) &&
	       reflect_is_own_timestamp(load_be32(request->payload + at),
					arrival_timestamp(request->arrival, TIMESTAMP_NTP) >> 32,
					arrival_timestamp(request->arrival, TIMESTAMP_PTP) >> 32);
}

/*
 * No STAMP key is checked here, because TWAMP-Control has authenticated the peer. The packet may
 * have come by another link than that connection, so its own rule must allow the session too.
 */
static enum drop
admit_negotiated(struct request *request)
{
	request->policy = rules_peer_policy(request->rules, request_scope(request),
					    &request->frame.envelope.src);
	request->layout = twamp_test_layout(&request->negotiated->test);
	request->ssid = request->negotiated->serial;
	request->kind = LISTENER_TWAMP_TEST;
	request->base_key = NULL;
	if (!(policy_twamp_modes(request->policy) & request->negotiated->test.modes &
	      TWAMP_MODES_SECURITY))
		return DROP_DENIED;
	return check_zero_checksum(request) ?: negotiated_open(request);
}

static enum drop
authorise(struct request *request)
{
	request->negotiated = negotiated_find(request);
	if (request->negotiated != NULL)
		return admit_negotiated(request);
	if (request->kind == LISTENER_TWAMP_TEST)
		return DROP_NOT_NEGOTIATED;
	return choose_policy(request) ?: check_zero_checksum(request) ?: verify_base(request);
}

enum drop
reflect_admit(struct request *request)
{
	enum drop drop = check_datagram(request) ?: check_addresses(request) ?: authorise(request);

	if (drop != DROP_NONE)
		return drop;
	if (is_reflection(request))
		return DROP_LOOP;
	verify_tlvs(request);
	return DROP_NONE;
}

struct session_key
reflect_session_key(const struct request *request)
{
	const struct envelope *envelope = &request->frame.envelope;
	struct session_key key =
		session_key_make(&envelope->src, &envelope->dst, request->src_port,
				 request->dst_port, request->port, request->vlan, request->ssid);

	if (request->negotiated != NULL)
		key.link = session_link_as(key.link, SESSION_KIND_NEGOTIATED);
	else if (request->base_key != NULL)
		key.link = session_link_as(key.link, SESSION_KIND_AUTHENTICATED);
	return key;
}

static const struct key *
same_key(const struct key *const *keys, uint64_t fingerprint)
{
	for (size_t i = 0; i < KEYS_AT_ONCE; i++)
		if (keys[i] != NULL && keys[i]->fingerprint == fingerprint)
			return keys[i];
	return NULL;
}

static struct identity
identity_of(struct session_ref session)
{
	const uint32_t link = session.hot->link;
	const bool authenticated = session_link_kind(link) == SESSION_KIND_AUTHENTICATED;

	return (struct identity){
		.scope = scope_of_link(session_link_port(link), session_link_vlan(link)),
		.sender = session_address(session, 0),
		.reflector = session_address(session, 1),
		.sender_port = session_port(session.hot, 0),
		.reflector_port = session_port(session.hot, 1),
		.ssid = {authenticated ? 0 : be16toh(session.hot->ssid),
			 authenticated ? be16toh(session.hot->ssid) : 0},
	};
}

const struct policy *
reflect_session_policy(const struct rules *rules, struct session_ref session, struct blend *blend)
{
	const struct policy *policy = rules_policy(rules, session.hot->policy);

	if (policy->provisioned) {
		const struct identity identity = identity_of(session);

		find_policy(rules, &identity, blend, &policy);
	}
	return policy;
}

bool
reflect_confirm(const struct rules *rules, struct session_ref session, struct reply *reply)
{
	const uint32_t link = session.hot->link;
	const struct identity identity = identity_of(session);
	const struct policy *policy;
	struct blend blend;

	if (session_link_kind(link) == SESSION_KIND_NEGOTIATED) {
		session_adopt(session, rules_peer_policy(rules, identity.scope, &identity.sender),
			      0);
		return negotiated_confirm(rules, session, reply);
	}
	if (!listener_reflects(rules->udp_listeners[identity.reflector_port]) ||
	    !rules_port_has(rules, session_link_port(link), session_link_vlan(link),
			    &identity.reflector) ||
	    find_policy(rules, &identity, &blend, &policy) != DROP_NONE)
		return false;

	const struct settings *settings = policy->settings;

	/* Generation 0 sends the session's next packet through the plain path's full checks. */
	session_adopt(session, policy, 0);
	reply->base_key = same_key(policy->auth, reply->key_fingerprints[0]);
	reply->tlv_key = same_key(policy->hmac_tlv, reply->key_fingerprints[1])
				 ?: same_key(policy->auth, reply->key_fingerprints[1]);
	if ((reply->base_key != NULL) != (reply->key_fingerprints[0] != 0) ||
	    (reply->base_key != NULL) != (policy->auth[0] != NULL) ||
	    (reply->tlv_key != NULL) != (reply->hmac_tlv != 0))
		return false;
	return (reply->count == 1 ||
		(settings->asymmetric && policy_permits_marks(policy, reply->tos))) &&
	       (!reply->redirected || policy_permits_return(policy, &reply->destination)) &&
	       (!reply->steered || settings->return_segments);
}
