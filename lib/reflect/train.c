/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/train.h"

#include "reflect/replays.h"

struct train {
	size_t length;
	uint16_t count;
	uint32_t interval_ns;
};

bool
train_check_sequence(const struct answer *answer)
{
	const struct request *request = answer->request;
	/*
	 * If only the TLVs are signed, anyone can advance the session's Sequence Number with a
	 * packet that has no TLVs. So in_order cannot be trusted then.
	 */
	bool only_tlvs_are_signed = request->tlv_key != NULL && request->base_key == NULL;

	return (answer->in_order || only_tlvs_are_signed) &&
	       session_advance_train_sequence(request->session.extra,
					      load_be32(request->payload + STAMP_SEQUENCE));
}

static size_t
length_without_padding(const struct request *request)
{
	struct tlv_walk walk = request_tlvs(request);
	size_t length = request->layout->base_length;
	struct tlv tlv;

	while (tlv_next(&walk, &tlv) == TLV_FOUND)
		length += tlv.type == TLV_EXTRA_PADDING ? 0 : TLV_HEADER_LEN + tlv.length;
	return length;
}

/* Removes all Extra Padding, and then pads to `length` at the end, which is after any HMAC TLV. */
static void
resize(struct answer *answer, size_t length)
{
	const struct request *request = answer->request;
	struct tlv_walk walk = request_tlvs(request);
	uint8_t *end = walk.next;
	struct tlv tlv;

	while (tlv_next(&walk, &tlv) == TLV_FOUND) {
		if (tlv.type == TLV_EXTRA_PADDING)
			continue;
		if (tlv.type == TLV_HMAC && request->tlv_key != NULL)
			answer->reply->hmac_tlv = end - request->payload;
		memmove(end, tlv.header, TLV_HEADER_LEN + tlv.length);
		end += TLV_HEADER_LEN + tlv.length;
	}

	size_t padding = request->payload + length - end;

	memset(end, 0, padding);
	if (padding >= TLV_HEADER_LEN)
		tlv_put_header(end, 0, TLV_EXTRA_PADDING, padding - TLV_HEADER_LEN);
	answer->reply->length = length;
}

/* Returns true if a full bucket would let the whole train through at its own pace. */
static bool
keeps_to(const struct train *train, int64_t cost, __int128 depth)
{
	int64_t gaps = (int64_t)(train->count - 1) * train->interval_ns * BUCKET_UNITS_PER_NS;

	return (__int128)train->count * cost - depth <= gaps;
}

static bool
keeps_to_rates(const struct answer *answer, const struct train *train)
{
	const struct policy *policy = answer->request->policy;
	const struct total_limit *total = policy->total;
	const size_t ip_length = answer_overhead(answer) + train->length;
	int64_t cost = price_cost(policy->price, ip_length);

	if (!keeps_to(train, cost, (__int128)cost * policy->burst))
		return false;
	if (total == NULL)
		return true;
	cost = price_cost(total->price, ip_length);
	return keeps_to(train, cost, shared_bucket_depth(total->price, total->burst, cost));
}

static bool
within_request_limits(const struct answer *answer, const struct train *train)
{
	const struct policy *policy = answer->request->policy;
	const struct train_limit *limit = &policy->settings->train_limit;

	if (train->count == 1)
		return true;
	return answer->request->room_for_train && train->length * train->count <= limit->bytes &&
	       (unsigned __int128)train->length * 8 * NS_PER_S <=
		       (unsigned __int128)limit->bits_per_s * train->interval_ns &&
	       keeps_to_rates(answer, train);
}

static bool
spend(struct shared_bucket *bucket, const struct train_limit *limit, int64_t now_ns, size_t bytes,
      int64_t *cost)
{
	struct price price = price_of_bit_rate(limit->bits_per_s);

	*cost = price_cost(price, bytes);
	return shared_bucket_spend(bucket, now_ns, *cost, price_cost(price, limit->bytes));
}

/*
 * Charges the replies to the peer's rule and to the whole process. A session's bucket is not
 * enough, because a forged source can vary its port to get new sessions.
 */
static bool
pay_for(const struct request *request, size_t length, uint16_t count)
{
	struct shared_bucket *rule_bucket = &request->policy->buckets->trains;
	int64_t now_ns = request->arrival->now_ns, rule_cost, process_cost;

	if (count == 1 && length <= request->length)
		return true;
	if (!spend(rule_bucket, &request->policy->settings->train_limit, now_ns, length * count,
		   &rule_cost))
		return false;
	if (spend(request->rules->train_bucket, &request->rules->train_limit, now_ns,
		  length * count, &process_cost))
		return true;
	shared_bucket_refund(rule_bucket, rule_cost);
	return false;
}

static void
refund(const struct request *request, size_t bytes)
{
	const struct train_limit *of_rule = &request->policy->settings->train_limit,
				 *of_process = &request->rules->train_limit;

	shared_bucket_refund(&request->policy->buckets->trains,
			     price_cost(price_of_bit_rate(of_rule->bits_per_s), bytes));
	shared_bucket_refund(request->rules->train_bucket,
			     price_cost(price_of_bit_rate(of_process->bits_per_s), bytes));
}

static void
decline_replay(struct answer *answer)
{
	answer->control[0] = TLV_U;
	answer->reply->notes |= REPLY_TRAIN_REPLAYED;
}

static void
grant(struct answer *answer, struct train train)
{
	const struct request *request = answer->request;
	struct reply *reply = answer->reply;
	size_t room = answer_room(answer);

	train.length = MAX(length_without_padding(request), roundup(train.length, 4));
	if (train.length > room || !within_request_limits(answer, &train) ||
	    !pay_for(request, train.length, train.count)) {
		answer->control[0] = TLV_C;
		reply->notes |= REPLY_TRAIN_LIMITED;
		train = (struct train){.length = MIN(train.length, room), .count = 1};
		/*
		 * Even one longer reply amplifies, so it too must fit the limits. If it does not,
		 * the TLV is declined with U, since C alone on a short reply means the MTU.
		 */
		if (!pay_for(request, train.length, 1)) {
			answer->control[0] = TLV_U | TLV_C;
			train.length = request->length;
		}
	}
	/* Another worker may have granted a copy since this one looked. */
	if ((train.count > 1 || train.length > request->length) &&
	    !replays_claim(request, reply->hmac_tlv)) {
		refund(request, train.length * train.count);
		reply->notes &= ~REPLY_TRAIN_LIMITED;
		decline_replay(answer);
		return;
	}
	reply->count = train.count;
	reply->interval_ns = train.interval_ns;
	resize(answer, train.length);
}

void
train_decide(struct answer *answer)
{
	const uint8_t *value = answer->control + TLV_HEADER_LEN;
	const struct train train = {load_be16(value), load_be16(value + 2), load_be32(value + 4)};
	const struct request *request = answer->request;

	if (answer->no_reply) {
		if (train.count == 0)
			return;
		answer->no_reply = false;
		answer->control[0] = answer->return_path[0] = TLV_U;
		answer->reply->notes |= REPLY_CONFLICT;
	} else if (!request->policy->settings->asymmetric || request->session.hot == NULL) {
		answer->control[0] = TLV_U;
	} else if (!train_check_sequence(answer) ||
		   replays_contain(request, answer->reply->hmac_tlv)) {
		decline_replay(answer);
	} else if (train.count == 0) {
		answer->no_reply = true;
	} else if (answer->walk_stopped || length_without_padding(request) > answer_room(answer)) {
		/*
		 * It cannot be resized: the octets after a malformed TLV must be copied as they
		 * are, and no TLV may be cut to fit the MTU.
		 */
		answer->control[0] = TLV_C;
		answer->reply->notes |= REPLY_TRAIN_LIMITED;
	} else {
		grant(answer, train);
	}
}
