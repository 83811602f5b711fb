/* SPDX-License-Identifier: BSD-3-Clause */
/* The samples of dropped packets, from the worker to the list of `show drops`. */
#include <criterion/criterion.h>

#include "control/drops/list.h"
#include "traffic.h"

#define KEYED "key add k hex " TRAFFIC_KEY "; peer set 192.0.2.0/24 auth k"

static struct drop_sample samples[MAX_DROP_SAMPLES];

static uint32_t
take(struct rig *rig)
{
	rig_drain();
	return drop_sampler_take(&rig->worker->sampler, samples);
}

static void
offer(struct rig *rig, const struct rig_request *request, int64_t elapsed_ns)
{
	rig_send((struct rig_frame[]){rig_build(request)}, 0);
	rig_run(rig, elapsed_ns);
	rig_drain();
}

static struct ip_addr
address(uint32_t number)
{
	return ip_from_v4(&(uint32_t){htobe32(number)});
}

static bool
has_source(uint32_t count, struct ip_addr source)
{
	for (uint32_t i = 0; i < count; i++)
		if (ip_equal(&samples[i].source, &source))
			return true;
	return false;
}

static void
assert_only(struct rig *rig, const struct rig_request *request, unsigned int reason,
	    enum drop_detail detail)
{
	cr_assert_eq(take(rig), 1);
	cr_assert_eq(samples[0].reason, reason);
	cr_assert_eq(samples[0].detail, detail);
	cr_assert(ip_equal(&samples[0].source, &request->envelope.src));
	cr_assert(ip_equal(&samples[0].destination, &request->envelope.dst));
	cr_assert_eq(samples[0].source_port, request->src_port);
	cr_assert_eq(samples[0].destination_port, request->dst_port);
	cr_assert_eq(samples[0].vlan, envelope_vlan(&request->envelope));
}

Test(drops, both_paths_sample_a_session_over_its_rate)
{
	for (int variant = 0; variant < 4; variant++) {
		struct rig *rig = rig_create(variant & 1 ? fast_path_usable(0) : NULL,
					     "peer set 0.0.0.0/0 rate 1pps burst 1 max-delay 0;"
					     "peer set ::/0 rate 1pps burst 1 max-delay 0");
		struct rig_request request = rig_request(variant & 2, 0, "");

		request.envelope.tag_count = vlan_write_tags(request.envelope.tags, 5);
		for (int i = 0; i < 10; i++)
			offer(rig, &request, NS_PER_MS);
		cr_assert_eq(rig->worker->counters.events[EVENT_FAST_PATH], variant & 1 ? 9 : 0);
		assert_only(rig, &request, DROP_RATE_LIMITED, DETAIL_NONE);
		cr_assert_eq(samples[0].packets, 9);
		cr_assert_eq(samples[0].rule,
			     rules_peer_policy(&rig->config->rules, (struct scope){0},
					       &request.envelope.src)
				     ->id);
		cr_assert_eq(take(rig), 0);
		rig_destroy(rig);
	}
}

Test(drops, a_drop_in_the_same_millisecond_as_a_waiting_reply_is_sampled)
{
	struct rig *rig = rig_create(fast_path_usable(0),
				     "peer set 0.0.0.0/0 rate 10pps burst 1 max-delay 150ms");
	const struct rig_request request = rig_request(false, 0, "");

	for (int i = 0; i < 3; i++)
		offer(rig, &request, 0);
	assert_only(rig, &request, DROP_RATE_LIMITED, DETAIL_NONE);
	rig_configure(rig, "peer set 0.0.0.0/0 access deny");
	rig_run(rig, NS_PER_S);
	assert_only(rig, &request, DROP_CANCELLED, DETAIL_NONE);
	rig_destroy(rig);
}

Test(drops, a_wrong_key_is_told_from_no_key)
{
	struct rig *rig = rig_create(fast_path_usable(0), KEYED);
	struct rig_request request = rig_request(false, 0, "");

	store_be64(request.payload + stamp_layout(false)->timestamp, 1);
	offer(rig, &request, NS_PER_MS);
	assert_only(rig, &request, DROP_AUTH_FAILED, DETAIL_UNAUTHENTICATED);
	request.length = 200;
	offer(rig, &request, NS_PER_MS);
	assert_only(rig, &request, DROP_AUTH_FAILED, DETAIL_UNAUTHENTICATED);

	/* The fast path takes a wrong HMAC once the session exists. */
	request.length = STAMP_BASE_LEN;
	traffic_authenticate(&request);
	memset(request.payload + STAMP_TIMESTAMP, 0, 12);
	traffic_sign(request.payload);
	for (uint64_t running = 0; running < 2; running++) {
		request.payload[STAMP_AUTH_HMAC] ^= 1;
		offer(rig, &request, NS_PER_MS);
		cr_assert_eq(rig->worker->counters.events[EVENT_FAST_PATH], running);
		assert_only(rig, &request, DROP_AUTH_FAILED, DETAIL_NONE);
		request.payload[STAMP_AUTH_HMAC] ^= 1;
		offer(rig, &request, NS_PER_MS);
		cr_assert_eq(take(rig), 0);
	}
	rig_destroy(rig);
}

Test(drops, a_fragment_is_sampled_with_its_real_cause)
{
	struct rig *rig = rig_create(NULL, "peer set 192.0.2.9 access deny");
	struct rig_request request = rig_request(false, 0, "");

	request.length = 48;
	request.envelope.ident = IPV4_MORE_FRAGMENTS;
	offer(rig, &request, 0);
	cr_assert_eq(take(rig), 0);
	rig_run(rig, 2 * NS_PER_S);
	assert_only(rig, &request, DROP_FRAGMENT, DETAIL_NONE);
	request.envelope.src = address(0xc0000209);
	offer(rig, &request, 0);
	assert_only(rig, &request, DROP_FRAGMENT, DETAIL_DENIED);
	cr_assert_neq(samples[0].rule, NO_RULE);
	request.envelope.dst = address(0xc000024d);
	offer(rig, &request, 0);
	assert_only(rig, &request, DROP_FRAGMENT, DETAIL_FOREIGN);
	rig_destroy(rig);
}

Test(drops, a_source_that_floods_leaves_room_for_a_rare_one)
{
	struct rig *rig = rig_create(NULL, "peer set ::/0 access deny");
	struct rig_request flood = rig_request(true, 0, ""), rare = flood;

	for (uint16_t i = 0; i < 1000; i++) {
		store_be16(flood.envelope.src.bytes + 10, flood.src_port = i + 1);
		offer(rig, &flood, 0);
	}
	rare.envelope.src.bytes[7] = 1;
	offer(rig, &rare, 0);
	cr_assert_eq(take(rig), SAMPLES_PER_SOURCE + 1);
	cr_assert(has_source(SAMPLES_PER_SOURCE + 1, rare.envelope.src));
	rig_destroy(rig);
}

Test(drops, forged_sources_hide_neither_another_vlan_nor_another_reason)
{
	struct rig *rig = rig_create(NULL, "peer set 0.0.0.0/0 access deny");
	struct rig_request flood = rig_request(false, 0, ""), tagged = flood, short_one = flood;

	tagged.envelope.tag_count = vlan_write_tags(tagged.envelope.tags, 5);
	short_one.envelope.src = address(0xc0000209);
	short_one.length = 4;
	/* The second round shows that taking the samples gives every place back. */
	for (int round = 0; round < 2; round++) {
		for (uint32_t i = 0; i < 1000; i++) {
			flood.envelope.src = address(0x0a000001 + i);
			offer(rig, &flood, 0);
		}
		offer(rig, &tagged, 0);
		offer(rig, &short_one, 0);

		const uint32_t count = take(rig);

		cr_assert(count > SAMPLES_PER_REASON / 2 && count <= SAMPLES_PER_REASON + 1);
		cr_assert(has_source(count, tagged.envelope.src));
		cr_assert(has_source(count, short_one.envelope.src));
	}
	rig_destroy(rig);
}

Test(drops, every_reason_has_words)
{
	struct rig *rig = rig_create(NULL, "");

	for (unsigned int reason = DROP_NONE + 1; reason <= DROP_NO_LISTENER; reason++) {
		const struct drop_words words =
			drop_explain(&(struct drop_sample){.reason = reason}, &rig->config->rules,
				     &(struct matched_rule){NULL, ""});

		cr_assert(words.reason != NULL && words.why.text[0] != '\0' &&
				  strstr(words.why.text, "(null)") == NULL &&
				  strstr(words.cure.text, "(null)") == NULL,
			  "reason %u", reason);
	}
	rig_destroy(rig);
}

static struct drop_list list;

static const struct drop_entry *
list_add(uint32_t source, uint16_t port, uint32_t vlan)
{
	list.key = share_key_from(1, 2);
	return drop_list_add(&list, &(struct drop_entry){.sample = {.source = address(source),
								    .packets = 1,
								    .vlan = vlan,
								    .destination_port = port,
								    .reason = DROP_DENIED}});
}

Test(drops, the_list_gives_up_a_flood_before_a_rare_entry)
{
	list_add(1, 862, 5);
	for (uint16_t port = 1; port < 1000; port++)
		list_add(2, port, 5);
	cr_assert_eq(list.count, 1 + ENTRIES_PER_SOURCE);
	for (uint32_t source = 3; source < 5000; source++)
		list_add(source, 862, 6);
	cr_assert_eq(list.count, MAX_DROP_ENTRIES);
	while (list.count > 20)
		drop_list_shrink(&list);
	cr_assert_eq(list_add(1, 862, 5)->sample.packets, 2);
	cr_assert_eq(list_add(4999, 862, 6)->sample.packets, 2);
	cr_assert_eq(list_add(3, 862, 6)->sample.packets, 1);
}
