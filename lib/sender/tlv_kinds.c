/* SPDX-License-Identifier: BSD-3-Clause */
/* The value of each TLV: how to ask, how to read the answer, and how to show it. */
#include <stdio.h>

#include "base/json.h"
#include "sender/tlv_kinds.h"
#include "wire/cos.h"

#define EUI64_LEN 8
#define IPV6_LEN 16
#define LABEL_ENTRY_LEN 4
#define CONTROL_CODE_LEN 4
#define PREFIX_HEADER_LEN 4
#define REFLECTED_CONTROL_LEAST_SENT 12

static uint8_t *
sub_tlv(uint8_t **at, uint8_t type, size_t length)
{
	uint8_t *value = tlv_put_header(*at, TLV_U, type, length);

	*at = value + length;
	return value;
}

static size_t
sub_tlv_size(size_t length)
{
	return length == 0 ? 0 : TLV_HEADER_LEN + length;
}

/* RFC 8972, section 4.2. */
static size_t
location_length(const struct sender_tlv_values *values)
{
	(void)values;
	return TLV_LOCATION_LEN + sub_tlv_size(EUI64_LEN) + 2 * sub_tlv_size(IPV6_LEN);
}

static void
location_write(const struct sender *sender, const struct slot *slot, uint8_t *value)
{
	(void)sender, (void)slot;
	value += TLV_LOCATION_LEN;
	sub_tlv(&value, SUB_TLV_SOURCE_MAC, EUI64_LEN);
	sub_tlv(&value, SUB_TLV_DESTINATION_IP, IPV6_LEN);
	sub_tlv(&value, SUB_TLV_SOURCE_IP, IPV6_LEN);
}

static void
location_read(struct tlv_answers *answers, const struct tlv *tlv)
{
	struct tlv_walk walk =
		tlv_walk_start(tlv->value + TLV_LOCATION_LEN, tlv->length - TLV_LOCATION_LEN);
	typeof(answers->location) *location = &answers->location;
	struct tlv sub;

	*location = (typeof(*location)){.destination_port = load_be16(tlv->value),
					.source_port = load_be16(tlv->value + 2)};
	while (tlv_next(&walk, &sub) == TLV_FOUND && !(sub.header[0] & TLV_M)) {
		bool is_mac = sub.type == SUB_TLV_SOURCE_EUI48 || sub.type == SUB_TLV_SOURCE_EUI64;

		if ((sub.header[0] & TLV_U) || sub.length != (is_mac ? EUI64_LEN : IPV6_LEN))
			continue;
		if (is_mac) {
			location->mac_length =
				sub.type == SUB_TLV_SOURCE_EUI48 ? MAC_LEN : EUI64_LEN;
			memcpy(location->mac, sub.value, EUI64_LEN);
		} else if (sub.type == SUB_TLV_DESTINATION_IPV4) {
			location->destination = ip_from_v4(sub.value);
		} else if (sub.type == SUB_TLV_DESTINATION_IPV6) {
			location->destination = ip_from_v6(sub.value);
		} else if (sub.type == SUB_TLV_SOURCE_IPV4) {
			location->source = ip_from_v4(sub.value);
		} else if (sub.type == SUB_TLV_SOURCE_IPV6) {
			location->source = ip_from_v6(sub.value);
		}
	}
}

/* Fields that the reflector withheld are zero, and are left out. */
static void
location_json(const struct sender_results *results, json_t *object)
{
	const typeof(results->answers.location) *location = &results->answers.location;
	char mac[3 * EUI64_LEN + 1];

	if (!ip_is_unspecified(&location->source))
		json_put_text(object, "source", ip_format(&location->source).text);
	if (location->source_port != 0)
		json_put_int(object, "source_port", location->source_port);
	if (!ip_is_unspecified(&location->destination))
		json_put_text(object, "destination", ip_format(&location->destination).text);
	if (location->destination_port != 0)
		json_put_int(object, "destination_port", location->destination_port);
	for (size_t i = 0; i < location->mac_length; i++)
		snprintf(mac + 3 * i, sizeof(mac) - 3 * i, ":%02x", location->mac[i]);
	if (!bytes_are_zero(location->mac, location->mac_length))
		json_put_text(object, "source_mac", mac + 1);
}

/* RFC 8972, section 4.3. */
static void
timestamp_info_read(struct tlv_answers *answers, const struct tlv *tlv)
{
	memcpy(answers->timestamp_info, tlv->value, TLV_TIMESTAMP_INFO_LEN);
}

static const char *
source_name(uint8_t source)
{
	static const char *const names[] = {"unknown",  "ntp",  "ptp",
					    "ssu-bits", "gnss", "free-running"};

	return names[source < ARRAY_SIZE(names) ? source : 0];
}

static const char *
method_name(uint8_t method)
{
	static const char *const names[] = {"unknown", "hardware", "software", "control-plane"};

	return names[method < ARRAY_SIZE(names) ? method : 0];
}

static void
timestamp_info_json(const struct sender_results *results, json_t *object)
{
	const uint8_t *info = results->answers.timestamp_info;

	json_put_text(object, "sync_in", source_name(info[0]));
	json_put_text(object, "method_in", method_name(info[1]));
	json_put_text(object, "sync_out", source_name(info[2]));
	json_put_text(object, "method_out", method_name(info[3]));
}

static void
cos_write(const struct sender *sender, const struct slot *slot, uint8_t *value)
{
	(void)sender;
	cos_store(value, (struct cos){.dscp1 = tos_dscp(slot->record.reply_tos),
				      .ec1 = tos_ecn(slot->record.reply_tos)});
}

/* RFC 8972, section 4.5. The session's own probes are the packets in profile. */
static void
direct_write(const struct sender *sender, const struct slot *slot, uint8_t *value)
{
	(void)slot;
	store_be32(value, sender->counters[COUNT_SENT]);
}

static void
direct_read(struct tlv_answers *answers, const struct tlv *tlv)
{
	answers->direct.sent = load_be32(tlv->value);
	answers->direct.received = load_be32(tlv->value + 4);
	answers->direct.reflected = load_be32(tlv->value + 8);
}

static void
direct_json(const struct sender_results *results, json_t *object)
{
	json_put_int(object, "sender_tx", results->answers.direct.sent);
	json_put_int(object, "reflector_rx", results->answers.direct.received);
	json_put_int(object, "reflector_tx", results->answers.direct.reflected);
}

/* RFC 8972, section 4.6. */
static void
access_write(const struct sender *sender, const struct slot *slot, uint8_t *value)
{
	(void)slot;
	value[0] = sender->config.values.access.id << 4;
	value[1] = sender->config.values.access.code;
}

/* RFC 8972, section 4.7. */
static void
follow_up_read(struct tlv_answers *answers, const struct tlv *tlv)
{
	answers->follow_up.sequence = load_be32(tlv->value);
	answers->follow_up.timestamp = load_be64(tlv->value + 4);
	answers->follow_up.method = tlv->value[12];
}

static void
follow_up_json(const struct sender_results *results, json_t *object)
{
	json_put_int(object, "sequence", results->answers.follow_up.sequence);
	json_put_text(object, "method", method_name(results->answers.follow_up.method));
	if (results->follow_up_lag.count > 0)
		json_put_int(object, "mean_lag_ns", range_mean(&results->follow_up_lag));
}

/* RFC 9503, section 3. */
static size_t
node_length(const struct sender_tlv_values *values)
{
	return ip_size(&values->destination_node);
}

static void
node_write(const struct sender *sender, const struct slot *slot, uint8_t *value)
{
	const struct ip_addr *node = &sender->config.values.destination_node;

	(void)slot;
	memcpy(value, ip_bytes(node), ip_size(node));
}

/* RFC 9503, section 4. */
static size_t
return_path_length(const struct sender_tlv_values *values)
{
	const typeof(values->return_path) *path = &values->return_path;

	return sub_tlv_size(path->no_reply || path->same_link ? CONTROL_CODE_LEN : 0) +
	       sub_tlv_size(ip_is_unspecified(&path->address) ? 0 : ip_size(&path->address)) +
	       sub_tlv_size(path->label_count * LABEL_ENTRY_LEN) +
	       sub_tlv_size(path->segment_count * IPV6_LEN);
}

static void
return_path_write(const struct sender *sender, const struct slot *slot, uint8_t *value)
{
	const typeof(sender->config.values.return_path) *path = &sender->config.values.return_path;
	size_t size = ip_size(&path->address);

	(void)slot;
	if (path->no_reply || path->same_link)
		store_be32(sub_tlv(&value, RETURN_PATH_CONTROL_CODE, CONTROL_CODE_LEN),
			   path->same_link ? RETURN_PATH_REPLY_REQUESTED : 0);
	if (!ip_is_unspecified(&path->address))
		memcpy(sub_tlv(&value, RETURN_PATH_ADDRESS, size), ip_bytes(&path->address), size);
	if (path->label_count > 0) {
		uint8_t *stack = sub_tlv(&value, RETURN_PATH_LABEL_STACK,
					 path->label_count * LABEL_ENTRY_LEN);

		/* Label, traffic class 0, bottom of stack, TTL 255. */
		for (int i = 0; i < path->label_count; i++)
			store_be32(stack + i * LABEL_ENTRY_LEN,
				   path->labels[i] << 12 | (i == path->label_count - 1) << 8 |
					   0xff);
	}
	size = path->segment_count * IPV6_LEN;
	if (size > 0)
		memcpy(sub_tlv(&value, RETURN_PATH_SEGMENT_LIST, size), path->segments, size);
}

/* RFC 9534, section 3. */
static void
micro_session_write(const struct sender *sender, const struct slot *slot, uint8_t *value)
{
	(void)slot;
	store_be16(value, sender->config.values.micro_session.sender);
	store_be16(value + 2, sender->reflector_micro_session);
}

static void
micro_session_read(struct tlv_answers *answers, const struct tlv *tlv)
{
	answers->reflector_micro_session = load_be16(tlv->value + 2);
}

static void
micro_session_json(const struct sender_results *results, json_t *object)
{
	json_put_int(object, "reflector_id", results->answers.reflector_micro_session);
}

/* draft-ietf-ippm-asymmetrical-pkts, section 3. */
static size_t
control_length(const struct sender_tlv_values *values)
{
	const typeof(values->group) *group = &values->group;
	size_t length =
		TLV_REFLECTED_CONTROL_LEN + sub_tlv_size(group->by_mac ? 2 * MAC_LEN : 0) +
		sub_tlv_size(group->by_prefix ? PREFIX_HEADER_LEN + ip_size(&group->prefix.addr)
					      : 0);

	return MAX(length, REFLECTED_CONTROL_LEAST_SENT);
}

static void
control_write(const struct sender *sender, const struct slot *slot, uint8_t *value)
{
	const typeof(sender->config.values.group) *group = &sender->config.values.group;

	store_be16(value, slot->record.train.length);
	store_be16(value + 2, slot->record.train.count);
	store_be32(value + 4, slot->record.train.interval);
	value += TLV_REFLECTED_CONTROL_LEN;
	if (group->by_mac) {
		uint8_t *mask = sub_tlv(&value, SUB_TLV_L2_ADDRESS_GROUP, 2 * MAC_LEN);

		for (int i = 0; i < MAC_LEN; i++) {
			mask[i] = group->mac_mask[i];
			mask[MAC_LEN + i] = group->mac[i] & group->mac_mask[i];
		}
	}
	if (group->by_prefix) {
		struct ip_prefix network = prefix_network(&group->prefix);
		size_t size = ip_size(&group->prefix.addr);
		uint8_t *prefix =
			sub_tlv(&value, SUB_TLV_L3_ADDRESS_GROUP, PREFIX_HEADER_LEN + size);

		prefix[0] = prefix_family_length(&group->prefix);
		memcpy(prefix + PREFIX_HEADER_LEN, network.addr.bytes + IPV6_LEN - size, size);
	}
}

const struct tlv_kind sender_tlv_kinds[SENDER_TLV_TYPES] = {
	[TLV_LOCATION] = {"location", TLV_LOCATION_LEN, UINT16_MAX, location_length, location_write,
			  location_read, location_json},
	[TLV_TIMESTAMP_INFO] = {"timestamp_info", TLV_TIMESTAMP_INFO_LEN, UINT16_MAX,
				.read = timestamp_info_read, .json = timestamp_info_json},
	[TLV_COS] = {"cos", TLV_COS_LEN, TLV_COS_LEN, .write = cos_write},
	[TLV_DIRECT_MEASUREMENT] = {"direct_measurement", TLV_DIRECT_MEASUREMENT_LEN,
				    TLV_DIRECT_MEASUREMENT_LEN, NULL, direct_write, direct_read,
				    direct_json},
	[TLV_ACCESS_REPORT] = {"access_report", TLV_ACCESS_REPORT_LEN, TLV_ACCESS_REPORT_LEN,
			       .write = access_write},
	[TLV_FOLLOW_UP] = {"follow_up", TLV_FOLLOW_UP_LEN, TLV_FOLLOW_UP_LEN,
			   .read = follow_up_read, .json = follow_up_json},
	[TLV_DESTINATION_NODE] = {"destination_node", 4, IPV6_LEN, node_length,
				  .write = node_write},
	[TLV_RETURN_PATH] = {"return_path", 0, UINT16_MAX, return_path_length,
			     .write = return_path_write},
	[TLV_MICRO_SESSION] = {"micro_session", TLV_MICRO_SESSION_LEN, TLV_MICRO_SESSION_LEN, NULL,
			       micro_session_write, micro_session_read, micro_session_json},
	[TLV_REFLECTED_CONTROL] = {"reflected_control", TLV_REFLECTED_CONTROL_LEN, UINT16_MAX,
				   control_length, .write = control_write},
};
