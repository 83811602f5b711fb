/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/check.h"

#include <errno.h>

#include "sender/request.h"

size_t
sender_config_max_length(const struct sender_config *config)
{
	return MAX(config->size, sender_request_least_length(config, config->tlvs | CLOSING_TLVS));
}

static const char *
schedule_fault(const struct sender_config *config)
{
	if (config->interval <= 0 || config->interval > SENDER_MAX_TIME || config->timeout <= 0 ||
	    config->timeout > SENDER_MAX_TIME || config->duration < 0 ||
	    config->duration > SENDER_MAX_TIME)
		return "the interval and the timeout must be above zero, and no time over a year";
	if (config->window == 0 || config->window > SENDER_MAX_WINDOW || !powerof2(config->window))
		return "the window must be a power of two, at most 1048576";
	if (config->ignore_congestion && config->duration == 0)
		return "turning the congestion response off needs a time limit";
	return NULL;
}

static const char *
return_path_fault(const struct sender_config *config)
{
	const typeof(config->values.return_path) *path = &config->values.return_path;
	int codes = path->no_reply + path->same_link;
	int lists = (path->label_count > 0) + (path->segment_count > 0);
	bool redirected = lists > 0 || !ip_is_unspecified(&path->address);

	/* RFC 9503, section 4.1. */
	if (codes + redirected != 1 || lists > 1 ||
	    MAX(path->label_count, path->segment_count) > SENDER_MAX_SEGMENTS)
		return "a return path is one control code, or else an address, one segment list or both";
	/* draft-ietf-ippm-asymmetrical-pkts, section 4.3. */
	if (path->no_reply && (config->tlvs & TLV_BIT(TLV_REFLECTED_CONTROL)))
		return "a probe cannot ask both for no reply and for reflected packets";
	return NULL;
}

static const char *
packet_fault(const struct sender_config *config)
{
	if (config->format == SENDER_TWAMP && config->tlvs != 0)
		return "TWAMP test packets carry no TLVs";
	if (config->format == SENDER_TWAMP && config->key != NULL)
		return "TWAMP test packets take no STAMP key";
	if (config->authenticated && config->key == NULL && config->cipher.open == NULL)
		return "authenticated mode needs a key";
	if ((config->tlvs & TLV_BIT(TLV_DESTINATION_NODE)) && config->ssid == 0)
		return "a destination node address needs an SSID other than 0";
	return config->tlvs & TLV_BIT(TLV_RETURN_PATH) ? return_path_fault(config) : NULL;
}

int
sender_config_check(const struct sender_config *config, struct cause *cause)
{
	const char *fault = schedule_fault(config) ?: packet_fault(config);

	if (fault != NULL)
		return cause_set(cause, EINVAL, "%s", fault);

	size_t least = sender_request_least_length(config, config->tlvs);

	if (config->size != 0 && (config->size < least || config->size > SENDER_MAX_PAYLOAD))
		return cause_set(cause, ERANGE, "the size of this probe must be from %zu to %d",
				 least, SENDER_MAX_PAYLOAD);
	if (config->format == SENDER_STAMP && config->size > least &&
	    config->size < least + TLV_HEADER_LEN)
		return cause_set(cause, ERANGE,
				 "padding takes at least %d octets: use size %zu, or %zu or more",
				 TLV_HEADER_LEN, least, least + TLV_HEADER_LEN);
	return 0;
}
