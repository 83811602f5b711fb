/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/config.h"

struct sender_config
sender_config_default(void)
{
	return (struct sender_config){
		.interval = NS_PER_S,
		.timeout = 2 * NS_PER_S,
		.window = 64,
		.closing_probes = true,
		.ssid = 1,
		.ttl = UINT8_MAX,
		.tlvs = TLV_BIT(TLV_COS),
		.train = {.count = 1},
		/* RFC 8972, section 4.6. */
		.values.access = {.retries = 4, .timer = 3 * NS_PER_S},
	};
}
