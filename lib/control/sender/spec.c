/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/spec.h"

#include <rte_random.h>

#define FIELD(member) PARAM_FIELD(struct sender_spec, member)
#define PORT_RANGE .least = 1, .greatest = UINT16_MAX
#define TIME_RANGE .kind = QUANTITY_DURATION, .least = 1, .greatest = SENDER_MAX_TIME

/* All of a sender's windows together: 256 MB, or a second's probes at 4 Mpps. */
#define MAX_REMEMBERED_PROBES (1U << 22)
#define LEAST_WINDOW 16

const struct param sender_options[] = {
	{"port", &param_quantity, FIELD(port), "the DPDK port; 0 unless given",
	 .greatest = MAX_PORTS - 1},
	{"vlan", &param_vlan, FIELD(vlan), .help = "ID, or OUTER.INNER"},
	{"source", &param_address, FIELD(source),
	 .help = "one of the port's addresses; the nearest unless given"},
	{"mac", &param_mac, FIELD(mac),
	 .help = "the next hop; found through the host interface unless given"},
	{"worker", &param_quantity, FIELD(worker),
	 "which of the port's workers sends, counted from 0", .greatest = RTE_MAX_LCORE - 1},
	{"sessions", &param_quantity, FIELD(sessions), "each from a source port of its own",
	 .least = 1, .greatest = MAX_SENDER_SESSIONS},
	{"src-port", &param_quantity, FIELD(src_port), "the first session's", PORT_RANGE},
	{"dst-port", &param_quantity, FIELD(dst_port), "862 unless given", PORT_RANGE},
	{"ssid", &param_quantity, FIELD(ssid), "the first session's", PORT_RANGE},
	{"interval", &param_quantity, FIELD(interval_ns),
	 "between one session's probes; 1s unless given", TIME_RANGE},
	{"poisson", &param_flag, FIELD(poisson),
	 .help = "make that the mean of a Poisson schedule"},
	{"count", &param_quantity, FIELD(count), "probes for each session", .least = 1,
	 .greatest = INT64_MAX},
	{"duration", &param_quantity, FIELD(duration_ns), "how long to send", TIME_RANGE},
	{"timeout", &param_quantity, FIELD(timeout_ns),
	 "after which a probe is lost; 2s unless given", TIME_RANGE},
	{"size", &param_quantity, FIELD(size), "of the UDP payload", .kind = QUANTITY_BYTES,
	 .least = TWAMP_REQUEST_LEN, .greatest = MAX_MTU},
	{"ttl", &param_quantity, FIELD(ttl), "255 unless given", .least = 1, .greatest = UINT8_MAX},
	{"dscp", &param_dscp, FIELD(dscp), .help = "of probes"},
	{"ecn", &param_ecn, FIELD(ecn), "of probes", .choices = "not-ect|ect0|ect1|ce"},
	{"reply-dscp", &param_dscp, FIELD(reply_dscp),
	 .help = "asked for replies; as dscp unless given"},
	{"reply-ecn", &param_ecn, FIELD(reply_ecn), "asked for replies; as ecn unless given",
	 .choices = "not-ect|ect0|ect1|ce"},
	{"timestamp", &param_choice, FIELD(timestamp), "our format", .choices = "ntp|ptp"},
	{"auth", &param_name, FIELD(auth), .help = "the key for authenticated mode"},
	{"hmac-tlv", &param_name, FIELD(hmac_tlv),
	 .help = "the key for the HMAC TLV in unauthenticated mode"},
	{"light", &param_flag, FIELD(light),
	 .help = "send TWAMP Light, and read the RFC 7750 field"},
	{"location", &param_flag, FIELD(location), .help = "add the Location TLV"},
	{"timestamp-info", &param_flag, FIELD(timestamp_info),
	 .help = "add the Timestamp Information TLV"},
	{"direct-measurement", &param_flag, FIELD(direct_measurement),
	 .help = "add the Direct Measurement TLV"},
	{"follow-up", &param_flag, FIELD(follow_up), .help = "add the Follow-Up Telemetry TLV"},
	{"micro-session", &param_quantity, FIELD(micro_session),
	 "add the Micro-session ID TLV with our link's ID", PORT_RANGE},
	{"reply-count", &param_quantity, FIELD(train.count),
	 "ask for this many replies to each probe", .least = 1, .greatest = UINT16_MAX},
	{"reply-size", &param_quantity, FIELD(train.length), "ask for replies of this payload",
	 .kind = QUANTITY_BYTES, .least = 1, .greatest = UINT16_MAX},
	{"reply-interval", &param_quantity, FIELD(train.interval), "and this far apart",
	 .kind = QUANTITY_DURATION, .least = 1, .greatest = UINT32_MAX},
	{"ignore-congestion", &param_flag, FIELD(ignore_congestion),
	 .help = "keep the rate under CE marks; needs a duration"},
	{0},
};

struct sender_spec
sender_spec_default(void)
{
	const struct sender_config config = sender_config_default();

	return (struct sender_spec){
		.sessions = 1,
		.dst_port = STAMP_UDP_PORT,
		.ssid = config.ssid,
		.interval_ns = config.interval,
		.timeout_ns = config.timeout,
		.ttl = config.ttl,
		.reply_dscp = UINT8_MAX,
		.reply_ecn = UINT8_MAX,
	};
}

/* Enough for every probe to have its whole timeout, where memory allows. */
static uint32_t
choose_window(const struct sender_spec *spec)
{
	uint64_t outstanding = 2 * (uint64_t)(spec->timeout_ns / spec->interval_ns + 1);
	uint32_t greatest =
		MIN(rte_align32prevpow2(MAX_REMEMBERED_PROBES / spec->sessions), SENDER_MAX_WINDOW);

	if (spec->count != 0)
		outstanding = MIN(outstanding, spec->count + LEAST_WINDOW);
	return rte_align32pow2(MIN(MAX(outstanding, LEAST_WINDOW), greatest));
}

static uint32_t
choose_tlvs(const struct sender_spec *spec)
{
	bool train = spec->train.count != 0 || spec->train.length != 0;

	return (spec->light ? 0 : TLV_BIT(TLV_COS)) | (spec->location ? TLV_BIT(TLV_LOCATION) : 0) |
	       (spec->timestamp_info ? TLV_BIT(TLV_TIMESTAMP_INFO) : 0) |
	       (spec->direct_measurement ? TLV_BIT(TLV_DIRECT_MEASUREMENT) : 0) |
	       (spec->follow_up ? TLV_BIT(TLV_FOLLOW_UP) : 0) |
	       (spec->micro_session != 0 ? TLV_BIT(TLV_MICRO_SESSION) : 0) |
	       (train ? TLV_BIT(TLV_REFLECTED_CONTROL) : 0);
}

int
sender_spec_config(const struct sender_spec *spec, const struct rules *rules,
		   struct sender_config *config, struct cause *cause)
{
	const char *key_name = spec->auth[0] != '\0' ? spec->auth : spec->hmac_tlv;
	const struct key *key = rules_key(rules, key_name);

	if (spec->auth[0] != '\0' && spec->hmac_tlv[0] != '\0')
		return cause_set(
			cause, EINVAL,
			"give auth or hmac-tlv, not both: authenticated mode signs the TLVs too");
	if (key_name[0] != '\0' && key == NULL)
		return cause_set(cause, ENOENT, "sender %s needs the key '%s'", spec->name,
				 words_safe_to_echo(key_name));
	if (spec->train.count > 1 && spec->train.interval == 0)
		return cause_set(cause, EINVAL, "reply-count needs a reply-interval");
	*config = sender_config_default();
	config->count = spec->count;
	config->duration = spec->duration_ns;
	config->interval = spec->interval_ns;
	config->timeout = spec->timeout_ns;
	config->poisson = spec->poisson;
	config->window = choose_window(spec);
	config->ignore_congestion = spec->ignore_congestion;
	config->format = spec->light ? SENDER_TWAMP : SENDER_STAMP;
	config->tos_field = spec->light ? TOS_FIELD_POSSIBLE : TOS_FIELD_ABSENT;
	config->timestamp_format = spec->timestamp;
	config->ssid = spec->light ? 0 : spec->ssid;
	config->size = spec->size;
	config->ttl = spec->ttl;
	config->tos = tos_make(spec->dscp, spec->ecn);
	config->reply_tos = tos_make(spec->reply_dscp != UINT8_MAX ? spec->reply_dscp : spec->dscp,
				     spec->reply_ecn != UINT8_MAX ? spec->reply_ecn : spec->ecn);
	config->authenticated = spec->auth[0] != '\0';
	config->key = key != NULL ? &key->hmac : NULL;
	config->tlvs = choose_tlvs(spec);
	config->train = (struct sender_train){spec->train.count ?: 1, spec->train.length,
					      spec->train.interval};
	config->values.micro_session.sender = spec->micro_session;
	return sender_config_check(config, cause);
}

int
sender_spec_setup(const struct sender_spec *spec, const struct rules *rules,
		  struct sender_setup *setup, struct cause *cause)
{
	const struct local_address *nearest =
		rules_source_for(rules, spec->port, spec->vlan, &spec->target);
	bool chosen = !ip_is_unspecified(&spec->source);
	struct envelope *envelope = &setup->envelope;

	*setup = (struct sender_setup){.port = spec->port,
				       .first_port = spec->src_port,
				       .dst_port = spec->dst_port,
				       .sessions = spec->sessions};
	if (nearest == NULL)
		return cause_set(cause, EADDRNOTAVAIL, "port %u has no address to reach %s from",
				 spec->port, ip_format(&spec->target).text);
	if (chosen && !rules_port_has(rules, spec->port, spec->vlan, &spec->source))
		return cause_set(cause, EADDRNOTAVAIL, "port %u does not have the address %s",
				 spec->port, ip_format(&spec->source).text);
	if (sender_spec_config(spec, rules, &setup->config, cause) < 0)
		return -EINVAL;
	if (ip_header_length(&spec->target) + UDP_HEADER_LEN +
		    sender_config_max_length(&setup->config) >
	    rules->ports[spec->port].mtu)
		return cause_set(cause, EMSGSIZE,
				 "probes of that size are too large for port %u's MTU of %u",
				 spec->port, rules->ports[spec->port].mtu);
	setup->config.seed = rte_rand();
	*envelope = (struct envelope){
		.protocol = IPPROTO_UDP,
		.ident = ip_is_v4(&spec->target) ? IPV4_DONT_FRAGMENT : 0,
		.src = chosen ? spec->source : nearest->prefix.addr,
		.dst = spec->target,
	};
	envelope->tag_count = vlan_write_tags(envelope->tags, spec->vlan);
	memcpy(envelope->src_mac, rules->ports[spec->port].mac, MAC_LEN);
	memcpy(envelope->dst_mac, spec->mac, MAC_LEN);
	return 0;
}

static const struct table_type specs = {"senders", MAX_SENDER_RUNS, sizeof(struct sender_spec),
					table_compare_names};

const struct feature feature_sender_specs = {.table_type = &specs};
