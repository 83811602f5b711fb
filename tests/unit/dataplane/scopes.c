/* SPDX-License-Identifier: BSD-3-Clause */
/* Rules for a port or a VLAN, their counts, their total-rate, and replays. */
#include <criterion/criterion.h>

#include "customers.h"
#include "support/hex.h"
#include "wire/tlv.h"

static bool
is_answered(struct rig *rig, const char *source, uint32_t vlan)
{
	const struct rig_request request = customer_request(source, vlan, "");
	const size_t first = customer_send(rig, &request);

	/* The second packet takes the fast path, where there is one. */
	cr_assert_eq(customer_send(rig, &request), first);
	return first;
}

static struct tally
tally_of(const struct rig *rig, enum rules_table table, size_t at)
{
	const struct rule *rule = table_at(&rig->config->rules.tables[table], at);

	return *tallies_claim(rig->worker->sessions.tallies,
			      rule != NULL ? rule->id : RULE_DEFAULT);
}

Test(scopes, one_address_has_another_rule_in_each_vlan)
{
	struct rig *rig = rig_create(
		fast_path_usable(0),
		"peer set 10.0.0.1 access deny; peer set 10.0.0.0/8 vlan 5 access allow;"
		"peer set 10.0.0.2 port 1 access deny; peer set 10.0.0.3 port 0 access deny;"
		"peer set 10.0.0.0/8 vlan 5.6 access deny; peer set 0.0.0.0/0 port 0 vlan 5.6 access allow");

	cr_assert(!is_answered(rig, "10.0.0.1", 0) && is_answered(rig, "10.0.0.1", VLAN_5));
	cr_assert(is_answered(rig, "10.0.0.2", 0));
	cr_assert(!is_answered(rig, "10.0.0.3", 0) && is_answered(rig, "10.0.0.3", VLAN_5));
	cr_assert(is_answered(rig, "10.0.0.1", VLAN_5_6));
	rig_destroy(rig);
}

Test(scopes, a_provisioned_session_keeps_to_its_scope)
{
	struct rig *rig =
		rig_create(fast_path_usable(0),
			   "peer set 0.0.0.0/0 access provisioned; session add 10.0.0.1 vlan 5;"
			   "session add 10.0.0.2; session add 10.0.0.2 vlan 5 access deny");

	cr_assert(!is_answered(rig, "10.0.0.1", 0) && is_answered(rig, "10.0.0.1", VLAN_5));
	cr_assert(is_answered(rig, "10.0.0.2", 0) && !is_answered(rig, "10.0.0.2", VLAN_5));
	rig_destroy(rig);
}

Test(scopes, a_session_for_every_vlan_is_under_the_peer_rule_of_each)
{
	struct rig *rig = rig_create(
		fast_path_usable(0), CUSTOMER_KEY
		"session add 10.0.0.1 sequence stateless; peer set 10.0.0.0/8 vlan 5 auth k;"
		"peer set 10.0.0.0/8 vlan 5.6 rate 1pps burst 2 max-delay 0");
	struct rig_request request = customer_request("10.0.0.1", VLAN_5, "");

	cr_assert(is_answered(rig, "10.0.0.1", 0) && !is_answered(rig, "10.0.0.1", VLAN_5));
	traffic_authenticate(&request);
	cr_assert_eq(customer_number(rig, request), 1000);
	cr_assert(is_answered(rig, "10.0.0.1", VLAN_5_6) &&
		  !is_answered(rig, "10.0.0.1", VLAN_5_6));
	rig_destroy(rig);
}

Test(scopes, each_rule_counts_its_own_through_a_reload)
{
	const char *rules =
		"peer set 10.0.0.0/8 access deny; peer set 10.0.0.0/8 vlan 5 rate 1pps burst 30 max-delay 0; session add 11.0.0.1";

	for (int fast = 0; fast < 2; fast++) {
		struct rig *rig = rig_create(fast ? fast_path_usable(0) : NULL, rules);
		const struct rig_frame limited =
			rig_build((struct rig_request[]){customer_request("10.0.0.1", VLAN_5, "")});

		for (int burst = 0; burst < 2; burst++) {
			for (int i = 0; i < 50; i++)
				rig_send(&limited, 0);
			rig_run(rig, NS_PER_US);
		}
		cr_assert_eq(rig_drain(), 30);
		rig_configure(rig, rules);
		customer_flood(rig, customer_request("10.0.0.1", 0, ""), 7);
		customer_flood(rig, customer_request("11.0.0.1", 0, ""), 3);
		customer_flood(rig, customer_request("12.0.0.1", 0, ""), 2);

		const struct tally found[] = {
			tally_of(rig, RULES_PEERS, 0), tally_of(rig, RULES_PEERS, 1),
			tally_of(rig, RULES_PROVISIONS, 0), tally_of(rig, RULES_PEERS, 2)};
		const uint64_t wanted[][3] = {{0, 7, 7}, {1, 100, 70}, {3, 3, 0}, {2, 2, 0}};

		for (size_t i = 0; i < ARRAY_SIZE(found); i++)
			cr_assert(found[i].sessions == wanted[i][0] &&
					  found[i].packets == wanted[i][1] &&
					  found[i].dropped == wanted[i][2],
				  "row %zu", i);
		for (int i = 0; i < 20; i++)
			rig_run(rig, 1000 * NS_PER_S);
		cr_assert_eq(tally_of(rig, RULES_PEERS, 1).sessions +
				     tally_of(rig, RULES_PEERS, 2).sessions,
			     0);
		rig_destroy(rig);
	}
}

Test(scopes, each_reply_of_a_cancelled_train_is_a_drop)
{
	struct rig *rig = rig_create(NULL, "peer set 10.0.0.0/8 asymmetric on");

	/* It asks for 20 replies, a second apart. */
	customer_flood(rig, customer_request("10.0.0.1", 0, "800c000c 0000 0014 3b9aca00 00000000"),
		       1);
	rig_configure(rig, "peer set 10.0.0.0/8 access deny");
	rig_run(rig, 2 * NS_PER_S);
	cr_assert_eq(rig->worker->counters.dropped[DROP_CANCELLED], 19);
	cr_assert_eq(tally_of(rig, RULES_PEERS, 0).dropped, 19);
	cr_assert_eq(rig->worker->sessions.extra[0].dropped, 19);
	rig_destroy(rig);
}

Test(total_rate, binds_every_port_and_provisioned_session_of_a_rule_and_no_other_rule)
{
	const char *rules =
		"set sessions 64; peer set 10.0.0.0/8 total-rate 1000pps burst 10; session add 10.0.0.2;"
		"session add 10.0.0.3 total-rate unlimited";
	struct rig *rig = rig_create(fast_path_usable(0), rules);

	cr_assert_eq(customer_flood(rig, customer_request("10.0.0.1", 0, ""), 200), 10);
	cr_assert(!is_answered(rig, "10.0.0.1", 0) && !is_answered(rig, "10.0.0.2", 0));
	cr_assert(is_answered(rig, "10.0.0.3", 0) && is_answered(rig, "11.0.0.1", 0));
	rig_configure(rig, rules);
	cr_assert_not(is_answered(rig, "10.0.0.1", 0), "a reload refilled the bucket");
	rig_run(rig, 5 * NS_PER_MS);
	cr_assert_eq(customer_flood(rig, customer_request("10.0.0.9", 0, ""), 100), 5);
	cr_assert_eq(rig->worker->counters.dropped[DROP_RATE_LIMITED], 190 + 6 + 95);
	rig_destroy(rig);
}

Test(total_rate, a_session_over_its_own_rate_takes_nothing_from_the_others)
{
	struct rig *rig = rig_create(
		fast_path_usable(0),
		"peer set 10.0.0.0/8 rate 100pps total-rate 1000pps burst 2 max-delay 0");
	const struct rig_request greedy = customer_request("10.0.0.1", 0, ""),
				 modest = customer_request("10.0.0.2", 0, "");
	size_t answered = 0;

	for (int i = 1; i <= 10000; i++) {
		customer_send(rig, &greedy);
		rig_run(rig, 100 * NS_PER_US);
		if (i % 200 == 0)
			answered += customer_send(rig, &modest);
	}
	cr_assert_eq(answered, 50);
	rig_destroy(rig);
}

static struct rig_request
padded_request(const char *source, size_t length)
{
	struct rig_request request = customer_request(source, 0, "");

	memset(request.payload + request.length, 0, length - request.length);
	tlv_put_header(request.payload + request.length, TLV_U, TLV_EXTRA_PADDING,
		       length - request.length - TLV_HEADER_LEN);
	request.length = length;
	return request;
}

Test(total_rate, long_replies_within_it_cost_short_ones_nothing)
{
	/* In the second, both senders find the table full, and so share the rule's `rate`. */
	const char *const rules[] = {"peer set 10.0.0.0/8 total-rate 1Mbit burst 4",
				     "set sessions 64; peer set 10.0.0.0/8 rate 1Mbit burst 4"};
	const struct rig_request large = padded_request("10.0.0.1", 1400),
				 small = customer_request("10.0.0.2", 0, "");

	for (size_t i = 0; i < 2 * ARRAY_SIZE(rules); i++) {
		struct rig *rig = rig_create(i % 2 ? fast_path_usable(0) : NULL, rules[i / 2]);
		struct rig_request filler = customer_request("11.0.0.0", 0, "");

		for (int source = 0; source < 64; source++, filler.envelope.src.bytes[15]++)
			customer_send(rig, &filler);
		for (int ms = 0; ms < 1000; ms++) {
			cr_assert(ms % 25 != 0 || customer_send(rig, &large) == 1);
			cr_assert(ms % 27 != 0 || customer_send(rig, &small) == 1, "%zu: %d", i,
				  ms);
			rig_run(rig, NS_PER_MS);
		}
		rig_destroy(rig);
	}
}

Test(total_rate, in_bits_it_holds_burst_packets_of_1500_octets)
{
	struct rig *rig = rig_create(NULL, "peer set 10.0.0.0/8 total-rate 10kbit burst 4");

	cr_assert_eq(customer_flood(rig, customer_request("10.0.0.1", 0, ""), 200), 4 * 1500 / 72);
	rig_run(rig, 10 * NS_PER_S);
	cr_assert_eq(customer_flood(rig, padded_request("10.0.0.1", 1472), 200), 4);
	rig_destroy(rig);
}

/* Asks for 5 replies, 1 ms apart, and signs the request as the rule needs. */
static struct rig_request
signed_train(bool authenticated, uint8_t timestamp)
{
	struct rig_request request = customer_request("10.0.0.1", 0, "");
	uint8_t *payload = request.payload;

	store_be16(payload + stamp_layout(false)->ssid, 7);
	payload[stamp_layout(false)->timestamp] = timestamp;
	if (authenticated)
		traffic_authenticate(&request);

	const size_t base = request.length;

	request.length +=
		from_hex(payload + base, "800c000c 0100 0005 000f4240 00000000 80080010") +
		TLV_HMAC_LEN;
	traffic_sign_tlvs(payload, base, base + 16);
	return request;
}

static size_t
replies_to(struct rig *rig, struct rig_request request, uint16_t port)
{
	size_t replies;

	request.src_port = port;
	replies = customer_send(rig, &request);
	for (int i = 0; i < 10; i++)
		rig_run(rig, NS_PER_MS);
	return replies + rig_drain();
}

Test(replay, a_signed_request_draws_its_train_once_from_whatever_port_and_worker)
{
	for (int authenticated = 0; authenticated < 2; authenticated++) {
		const char *rules =
			authenticated ? CUSTOMER_KEY "peer set 10.0.0.0/8 auth k asymmetric on"
				      : CUSTOMER_KEY "peer set 10.0.0.0/8 hmac-tlv k asymmetric on";
		struct rig *rig = rig_create(fast_path_usable(0), rules),
			   *other = rig_create(NULL, rules);
		struct rig_request request = signed_train(authenticated, 1);

		other->config->rules.replays = rig->replays;
		cr_assert_eq(replies_to(rig, request, 5000), 5);
		cr_assert_eq(replies_to(rig, request, 5000), 1);
		cr_assert_eq(replies_to(rig, request, 5001), 1);
		cr_assert_eq(replies_to(other, request, 5002), 1);
		cr_assert_eq(rig->worker->counters.events[EVENT_TRAINS_REPLAYED], 2);

		/* Only a signed timestamp tells a sender that has started again from a replay. */
		cr_assert_eq(replies_to(rig, signed_train(authenticated, 2), 5003),
			     authenticated ? 5 : 1);
		rig_run(rig, 1000 * NS_PER_S);
		cr_assert_eq(replies_to(rig, request, 5004), authenticated ? 1 : 5);
		request.envelope.tag_count = vlan_write_tags(request.envelope.tags, VLAN_5);
		cr_assert_eq(replies_to(rig, request, 5000), 5,
			     "another customer has the same address");
		rig_destroy(other);
		rig_destroy(rig);
	}
}
