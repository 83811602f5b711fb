/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/plan.h"

#include "wire/tlv.h"

/* What a plan does with each octet of the TLVs. */
enum role {
	ROLE_KEPT,
	ROLE_FIXED,
	ROLE_ZEROED, /* must match, and is zeroed for a field */
};

static bool
is_open(const struct plan_draft *draft)
{
	return draft != NULL && draft->usable;
}

void
plan_begin(struct plan_draft *draft, const uint8_t *payload, size_t start, size_t end)
{
	if (draft == NULL)
		return;
	draft->usable = end <= PLAN_MAX_PAYLOAD;
	if (!draft->usable)
		return;
	draft->payload = payload;
	draft->start = start;
	draft->end = end;
	memcpy(draft->request + start, payload + start, end - start);
	memset(draft->roles + start, ROLE_FIXED, end - start);
	memset(&draft->plan, 0, offsetof(struct plan, windows));
	draft->plan.length = end;
}

void
plan_keep(struct plan_draft *draft, const uint8_t *at, size_t length)
{
	if (is_open(draft))
		memset(draft->roles + (at - draft->payload), ROLE_KEPT, length);
}

void
plan_field(struct plan_draft *draft, enum field field, const uint8_t *at, size_t length)
{
	if (!is_open(draft))
		return;
	draft->usable = !(draft->plan.fields & FIELD_BIT(field));
	draft->plan.fields |= FIELD_BIT(field);
	draft->plan.at[field] = at - draft->payload;
	memset(draft->roles + draft->plan.at[field],
	       field == FIELD_COS || field == FIELD_HMAC ? ROLE_KEPT : ROLE_ZEROED, length);
	/* The CoS TLV's flags are set with its value, for each packet. */
	if (field == FIELD_COS)
		draft->roles[draft->plan.at[field] - TLV_HEADER_LEN] = ROLE_ZEROED;
}

/*
 * Padding at the end may have any length, so plan_fits() checks its length field, and the windows
 * leave that out.
 */
void
plan_padding(struct plan_draft *draft, const uint8_t *value, size_t length)
{
	plan_keep(draft, value, length);
	if (!is_open(draft) || value + length != draft->payload + draft->end)
		return;
	plan_keep(draft, value - sizeof(uint16_t), sizeof(uint16_t));
	draft->plan.length = value - draft->payload;
	draft->plan.padded = UINT16_MAX;
}

void
plan_abandon(struct plan_draft *draft)
{
	if (draft != NULL)
		draft->usable = false;
}

static void
add_window(struct plan_draft *draft, size_t start)
{
	struct plan *plan = &draft->plan;
	struct plan_window *window = &plan->windows[plan->window_count];
	uint8_t written[PLAN_WINDOW_LEN];

	plan->starts[plan->window_count++] = start;
	for (size_t i = 0, at = start; i < PLAN_WINDOW_LEN; i++, at++) {
		const enum role role = at < plan->length ? draft->roles[at] : ROLE_KEPT;

		written[i] = role == ROLE_FIXED ? draft->payload[at] : 0;
		window->fixed[i] = role != ROLE_KEPT ? draft->request[at] : 0;
		window->fixed_bits[i] = role != ROLE_KEPT ? UINT8_MAX : 0;
		window->flips[i] = window->fixed[i] ^ written[i];
	}
	plan->sum_change = checksum_fold(
		checksum_add(checksum_bytes(plan->sum_change, written, PLAN_WINDOW_LEN),
			     ~checksum_bytes(0, window->fixed, PLAN_WINDOW_LEN)));
}

void
plan_finish(struct plan_draft *draft)
{
	if (!is_open(draft))
		return;
	for (size_t at = draft->start; at < draft->plan.length;) {
		if (draft->roles[at] == ROLE_KEPT) {
			at++;
		} else if (draft->plan.window_count < PLAN_WINDOWS) {
			at -= at % 2;
			add_window(draft, at);
			at += PLAN_WINDOW_LEN;
		} else {
			plan_abandon(draft);
			return;
		}
	}
}
