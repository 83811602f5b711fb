/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/policy.h"

#include <errno.h>

#include "twamp/modes.h"
#include "wire/stamp.h"

/* No one organisation holds more public space than this, so a shorter prefix includes strangers. */
#define WIDEST_TRUSTED_V4 8
#define WIDEST_TRUSTED_V6 16

const struct settings default_settings = {
	.reply_dscp = REPLY_DSCP_AS_RECEIVED,
	.ecn = 0xf,
	.dscp = UINT64_MAX,
	.burst = 32,
	.max_delay_ns = 100 * NS_PER_MS,
	.train_limit = {.bits_per_s = 10000000, .bytes = 1000000},
	.location = LOCATION_ALL,
	.twamp_modes = TWAMP_MODES_SECURITY,
};

void
key_set_secret(struct key *key, const uint8_t *secret, size_t length)
{
	uint8_t blank[STAMP_AUTH_BASE_LEN] = {0};

	hmac_key_init(&key->hmac, secret, length);
	hmac_sign_base(&key->hmac, blank);
	key->fingerprint = load64(blank + STAMP_AUTH_HMAC) | 1;
}

uint8_t
policy_choose_dscp(const struct policy *policy, uint8_t wanted, uint8_t received)
{
	if (policy_permits_dscp(policy, wanted))
		return wanted;
	return policy_permits_dscp(policy, received) ? received : __builtin_ctzll(policy->dscp);
}

bool
policy_permits_return(const struct policy *policy, const struct ip_addr *addr)
{
	const struct prefix_list *permitted = &policy->settings->return_addresses;

	for (size_t i = 0; i < permitted->count; i++)
		if (prefix_contains(&permitted->prefixes[i], addr))
			return true;
	return false;
}

uint32_t
policy_twamp_modes(const struct policy *policy)
{
	/* A peer that needs a STAMP key may not use the modes with unauthenticated test packets. */
	const uint32_t refused = policy->auth[0] != NULL ? TWAMP_MODE_OPEN | TWAMP_MODE_MIXED : 0;

	return policy->settings->access == ACCESS_ALLOW ? policy->settings->twamp_modes & ~refused
							: 0;
}

static bool
is_whole_internet(const struct ip_prefix *prefix)
{
	if (ip_is_v4(&prefix->addr))
		return prefix_family_length(prefix) < WIDEST_TRUSTED_V4;

	bool unique_local = prefix->length >= 7 && prefix->addr.bytes[0] >> 1 == 0xfc >> 1;
	bool link_local = prefix->length >= 10 && ip_is_v6_link_local(&prefix->addr);

	return prefix->length < WIDEST_TRUSTED_V6 && !unique_local && !link_local;
}

int
settings_check(const struct settings *settings, const struct ip_prefix *senders,
	       struct cause *cause)
{
	bool keyed = settings->auth.names[0][0] != '\0' || settings->hmac_tlv.names[0][0] != '\0';

	if (settings->asymmetric && !keyed && is_whole_internet(senders))
		return cause_set(
			cause, EPERM,
			"asymmetric on for %s would let anyone on the Internet amplify traffic at a forged source; list a prefix of /%d or longer (/%d in IPv6), or set an auth or hmac-tlv key",
			prefix_format(senders).text, WIDEST_TRUSTED_V4, WIDEST_TRUSTED_V6);
	return 0;
}
