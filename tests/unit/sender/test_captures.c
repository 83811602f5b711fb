/* SPDX-License-Identifier: BSD-3-Clause */
/* Other programs' replies, fed to a sender that is made to have sent the captured requests. */
#include <criterion/criterion.h>

#include "path.h"
#include "sender/state.h"
#include "support/capture.h"
#include "support/hex.h"

#define UDP_HEADER 8
#define N(name) NOTE_BIT(NOTE_##name)
#define KEY_A "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"

struct exchange {
	const char *file;
	uint32_t notes;
	enum sender_format format;
	uint32_t tlvs;
	uint16_t ssid;
	uint16_t size;
	uint8_t reply_tos;
	bool authenticated;
	bool keyed;
};

static void
replay_request(struct sender *sender, const struct capture *capture)
{
	const struct frame *frame = &capture->frame;
	struct sender_probe probe = {frame->envelope.tos, sender->config.reply_tos,
				     frame->envelope.ttl, .train = sender->config.train};
	uint8_t payload[256];

	sender->oldest = sender->next_sequence = load_be32(frame->l4 + UDP_HEADER);
	sender_write(sender, capture->time_ns, capture->time_ns, &probe, payload);
	slot_at(sender, sender->oldest)->timestamp =
		load_be64(frame->l4 + UDP_HEADER + sender->layout->timestamp);
}

/* Flips a bit of each reply at `damage`, unless that is 0. */
static const struct sender_results *
replay(const struct exchange *exchange, size_t damage)
{
	static struct capture capture;
	static struct hmac_key key;
	struct sender_config config = probes(0, NS_PER_S);
	struct sender_reply reply;
	uint8_t secret[32];

	hmac_key_init(&key, secret, from_hex(secret, KEY_A));
	config.format = exchange->format;
	config.tos_field = exchange->format == SENDER_TWAMP ? TOS_FIELD_POSSIBLE : TOS_FIELD_ABSENT;
	config.tlvs = exchange->tlvs;
	config.ssid = exchange->ssid;
	config.size = exchange->size;
	config.reply_tos = exchange->reply_tos;
	config.authenticated = exchange->authenticated;
	config.key = exchange->keyed ? &key : NULL;
	config.train = (struct sender_train){3, 200, 2000000};
	config.values.micro_session.sender = config.values.return_path.same_link = 1;

	struct sender *sender = path_start(&config)->sender;

	sender_set_clock(sender, &(struct clock_quality){.tai_offset = 37});
	for (capture_open(&capture, exchange->file); capture_next(&capture);) {
		const struct frame *frame = &capture.frame;
		struct sender_arrival arrival = {
			frame->l4 + UDP_HEADER, frame->l4_length - UDP_HEADER, capture.time_ns,
			.tos = frame->envelope.tos, .ttl = frame->envelope.ttl};

		if (capture.status != FRAME_OK || frame->envelope.protocol != IPPROTO_UDP)
			continue;
		if (capture.data[11] == 1) {
			replay_request(sender, &capture);
			continue;
		}
		frame->l4[UDP_HEADER + damage] ^= damage != 0;
		sender_receive(sender, capture.time_ns, &arrival, &reply);
	}
	return sender_results(sender);
}

static const struct exchange signed_cos = {"stampsuite-auth-cos-hmactlv-v4.pcap",
					   N(NO_REVERSE_ECN),
					   .tlvs = TLV_BIT(4),
					   .ssid = 9,
					   .reply_tos = 40,
					   .authenticated = true,
					   .keyed = true};

Test(captures, every_reflector_is_understood_and_no_path_is_blamed)
{
	const struct exchange exchanges[] = {
		{"twping-open-v4.pcap", N(NO_TOS_FIELD), .format = SENDER_TWAMP},
		{"twping-open-v6-dscp46.pcap", N(NO_TOS_FIELD), .format = SENDER_TWAMP},
		{"twampy-light-v4.pcap", N(SHORT_REPLY) | N(EQUAL_TIMESTAMPS) | N(NO_TOS_FIELD),
		 .format = SENDER_TWAMP},
		{"twampy-to-twamplight-v4-short.pcap", N(SHORT_REPLY) | N(NO_TOS_FIELD),
		 .format = SENDER_TWAMP},
		{"twamplight-v4.pcap", N(NO_TOS_FIELD), .format = SENDER_TWAMP},
		{"emirica-dscpecn-v4.pcap", N(EQUAL_TIMESTAMPS), .format = SENDER_TWAMP},
		{"rfc8762cli-v4.pcap", .notes = 0},
		{"stampsuite-base-v4.pcap", .notes = 0},
		{"stampsuite-ptp-v4.pcap", N(PTP_IN_UTC), .ssid = 2},
		{"stampsuite-rfc8972-tlvs-v4.pcap", N(TLV_MALFORMED) | N(SIZE_CHANGED),
		 .tlvs = TLV_BIT(6), .ssid = 7},
		{"stampsuite-reflected-control-v4.pcap", 0, .tlvs = TLV_BIT(12), .ssid = 8},
		{"stampsuite-auth-v4.pcap", 0, .authenticated = true, .keyed = true},
		signed_cos,
		{"stampsuite-open-hmactlv-v6.pcap", 0, .tlvs = TLV_BIT(5), .ssid = 10,
		 .keyed = true},
		{"stampsuite-rfc9503-lag-v4.pcap", 0, .tlvs = TLV_BIT(10) | TLV_BIT(11), .ssid = 11,
		 .size = 72},
		{"twamplight-to-stampsuite-v4.pcap", N(SIZE_CHANGED), .size = 100},
		{"stampsuite-cos-to-twamplight-v4.pcap", N(ZERO_SSID) | N(NO_COS),
		 .tlvs = TLV_BIT(4), .ssid = 14},
		{"stampsuite-to-stampbpf-v4.pcap", 0, .ssid = 15},
		{"stampsuite-to-xdp-v4.pcap", N(COPIED_TIMESTAMP) | N(BAD_ECHO) | N(WRONG_TTL),
		 .ssid = 16},
	};

	for (const struct exchange *one = exchanges; one < exchanges + ARRAY_SIZE(exchanges);
	     one++) {
		const struct sender_results *results = replay(one, 0);
		uint32_t notes = 0;

		for (int note = 0; note < SENDER_NOTES; note++)
			notes |= results->notes[note] > 0 ? NOTE_BIT(note) : 0;
		cr_expect_eq(notes, one->notes, "%s: %x, not %x", one->file, notes, one->notes);
		cr_expect_eq(results->counters[COUNT_RECEIVED], 5, "%s", one->file);
		cr_expect_eq(results->counters[COUNT_DUPLICATES], 0, "%s", one->file);
		cr_expect_not(sender_results_altered(results), "%s", one->file);
		cr_expect(results->rtt.range.count == 5 && results->rtt.range.min >= 0 &&
				  results->rtt.range.max < 50 * NS_PER_MS,
			  "%s", one->file);
	}
}

Test(captures, a_damaged_base_packet_is_discarded)
{
	cr_assert_eq(replay(&signed_cos, 33)->counters[COUNT_IGNORED_UNAUTHENTIC], 5);
}

Test(captures, a_damaged_tlv_fails_the_hmac_tlv)
{
	const struct sender_results *results = replay(&signed_cos, 117);

	cr_assert_eq(results->notes[NOTE_TLV_HMAC], 5);
	cr_assert_eq(sender_results_verdict(results, FORWARD, MARK_DSCP), VERDICT_UNKNOWN);
}
