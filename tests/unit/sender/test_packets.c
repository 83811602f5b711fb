/* SPDX-License-Identifier: BSD-3-Clause */
/* Single requests and replies, octet by octet. */
#include <criterion/criterion.h>

#include "path.h"
#include "support/hex.h"

static uint8_t packet[512];
static struct sender *sender;
static struct sender_reply reply;
static struct sender_arrival arrival;

static size_t
request(struct sender_config config)
{
	struct sender_probe probe;

	sender = path_start(&config)->sender;
	sender_set_clock(sender, &(struct clock_quality){true, true, 37, 0});
	memset(packet, 0xee, sizeof(packet));
	cr_assert(sender_poll(sender, 0, &probe));
	arrival = (struct sender_arrival){.payload = packet, .utc = EPOCH + NS_PER_MS};
	return sender_write(sender, 0, EPOCH, &probe, packet);
}

static struct sender_config
with(uint32_t tlvs)
{
	struct sender_config config = probes(0, NS_PER_S);

	config.tlvs = tlvs;
	config.ssid = 0x1234;
	return config;
}

static void
reflect(const char *tlvs)
{
	reflect_base(packet, 0, EPOCH + 400 * NS_PER_US);
	arrival.length = 44 + from_hex(packet + 44, tlvs);
}

static bool
receive(void)
{
	return sender_receive(sender, NS_PER_MS, &arrival, &reply);
}

Test(request, base_packet_cos_and_padding)
{
	struct sender_config config = with(TLV_BIT(TLV_COS));

	config.reply_tos = 0xb9;
	config.size = 59;
	cr_assert_eq(request(config), 59);
	assert_hex(packet, "00000000 e8fe6f80 00000000 8001 1234");
	cr_assert(bytes_are_zero(packet + 16, 28));
	assert_hex(packet + 44, "80040004 b8004000 80010003 000000 ee");
	config.timestamp_format = TIMESTAMP_PTP;
	request(config);
	assert_hex(packet + 4, "6553f125 00000000 c001");
}

Test(request, tlvs_of_rfc_8972)
{
	struct sender_config config =
		with(TLV_BIT(2) | TLV_BIT(3) | TLV_BIT(5) | TLV_BIT(6) | TLV_BIT(7));

	config.values.access.id = 2;
	config.values.access.code = 1;
	cr_assert_eq(request(config), 156);
	assert_hex(packet + 44,
		   "80020038 00000000 80010008 0000000000000000"
		   "80040010 00000000000000000000000000000000"
		   "80070010 00000000000000000000000000000000"
		   "80030004 00000000 8005000c 00000001 00000000 00000000 80060004 20010000"
		   "80070010 00000000000000000000000000000000");
}

Test(request, tlvs_of_rfc_9503_and_9534)
{
	struct sender_config config = with(TLV_BIT(9) | TLV_BIT(10) | TLV_BIT(11));
	struct cause cause;

	config.values.destination_node = ip_from_v4("\xc0\x00\x02\x02");
	config.values.return_path.address = ip_from_v4("\xc0\x00\x02\x09");
	config.values.return_path.label_count = 2;
	config.values.return_path.labels[0] = 16;
	config.values.return_path.labels[1] = 0xabcde;
	config.values.micro_session.sender = 7;
	cr_assert_eq(request(config), 84);
	assert_hex(packet + 44, "80090004 c0000202 800a0014 80020004 c0000209"
				"80030008 000100ff abcde1ff 800b0004 00070000");
	config.values.return_path.same_link = true;
	cr_assert_lt(sender_config_check(&config, &cause), 0);
}

Test(request, reflected_control_and_address_groups)
{
	struct sender_config config = with(TLV_BIT(12));
	struct cause cause;

	config.train = (struct sender_train){3, 200, 2000000};
	cr_assert_eq(request(config), 60);
	assert_hex(packet + 44, "800c000c 00c8 0003 001e8480 00000000");
	config.values.group.by_mac = config.values.group.by_prefix = true;
	from_hex(config.values.group.mac, "020000000a0b");
	from_hex(config.values.group.mac_mask, "ff00000000ff");
	cr_assert_eq(prefix_parse("192.0.2.9/24", &config.values.group.prefix, &cause), 0);
	cr_assert_eq(request(config), 84);
	assert_hex(packet + 56, "800a000c ff00000000ff 02000000000b 800b0008 18000000 c0000200");
}

Test(reply, flags_decide_which_tlvs_are_used)
{
	static const struct {
		const char *tlvs;
		bool info, cos;
	} cases[] = {
		{"00030004 01020102 00040004 00003000", true, true},
		{"80030004 01020102 00040004 00003000", false, true},  /* U skips one */
		{"40030004 01020102 00040004 00003000", false, false}, /* M stops */
		{"00030004 01020102 40040004 00003000", true, false},
		{"00030004 01020102 20040004 00003000", false, false}, /* I discards all */
		{"00030004 01020102 00040008 00003000", true, false},
		{"00030002 0102 00040004 00003000", false, false},
		{"0f030004 01020102 00630000 00040004 00003000", true, true},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		request(with(TLV_BIT(TLV_TIMESTAMP_INFO) | TLV_BIT(TLV_COS)));
		reflect(cases[i].tlvs);
		cr_assert(receive());
		cr_assert_eq(sender_results(sender)->answers.timestamp_info[0], cases[i].info,
			     "%zu", i);
		cr_assert_eq(reply.marks[FORWARD].verdict[MARK_ECN] == VERDICT_PRESERVED,
			     cases[i].cos, "%zu", i);
	}
}

Test(reply, rpd_and_rpe_decide_the_reverse_verdict)
{
	static const struct {
		const char *tlv;
		uint8_t dscp, ecn;
	} cases[] = {
		{"00040004 bae47000", VERDICT_BLEACHED, VERDICT_BLEACHED},
		{"00040004 bae56000", VERDICT_REFUSED, VERDICT_REFUSED},
		{"00040004 bae45000", VERDICT_BLEACHED, VERDICT_UNKNOWN},
		{"00040004 bae40000", VERDICT_BLEACHED, VERDICT_UNKNOWN},
		{"00040004 b8b90000", VERDICT_UNKNOWN, VERDICT_UNKNOWN}, /* another layout */
	};
	struct sender_config config = with(TLV_BIT(TLV_COS));

	config.tos = config.reply_tos = 0xb9;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		request(config);
		reflect(cases[i].tlv);
		cr_assert(receive());
		cr_assert_eq(reply.marks[REVERSE].verdict[MARK_DSCP], cases[i].dscp, "%zu", i);
		cr_assert_eq(reply.marks[REVERSE].verdict[MARK_ECN], cases[i].ecn, "%zu", i);
		cr_assert_not(verdict_blames_path(reply.marks[FORWARD].verdict[MARK_DSCP]));
	}
}

Test(reply, odd_fields_are_noted_and_bad_times_are_kept_out)
{
	static const struct {
		size_t offset;
		const char *hex;
		enum sender_note note;
		bool one_way;
	} cases[] = {
		{16, "0000000000000000", NOTE_ZERO_TIMESTAMP, false},
		{16, "e8fe6f8000000000", NOTE_COPIED_TIMESTAMP, false},
		{16, "e8fe6f8100000000", NOTE_IMPOSSIBLE_TIMESTAMP, false},
		{16, "e8fe6f7f00000000", NOTE_IMPOSSIBLE_TIMESTAMP, false},
		{12, "c001", NOTE_WRONG_Z_BIT, true},
		{12, "8000", NOTE_ZERO_MULTIPLIER, true},
		{14, "0000", NOTE_ZERO_SSID, true},
		{40, "40", NOTE_WRONG_TTL, true},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		request(with(0));
		reflect("");
		from_hex(packet + cases[i].offset, cases[i].hex);
		cr_assert(receive());
		cr_assert_eq(reply.notes, NOTE_BIT(cases[i].note), "%zu", i);
		cr_assert_eq(sender_results(sender)->directions[FORWARD].delay.range.count,
			     cases[i].one_way);
		cr_assert_eq(reply.rtt, NS_PER_MS - (cases[i].one_way ? RESIDENCE : 0));
	}
}

Test(reply, a_zero_ssid_stops_the_session_on_request)
{
	for (int stop = 0; stop < 2; stop++) {
		struct sender_config config = with(0);

		config.stop_on_zero_ssid = stop;
		request(config);
		reflect("");
		store16(packet + 14, 0);
		cr_assert(receive());
		cr_assert_eq(sender_done(sender), stop);
	}
}

Test(reply, of_another_micro_session_is_discarded)
{
	static const char *const tlvs[] = {"000b0004 00080002", "000b0004 00070003",
					   "000b0004 00070002"};
	struct sender_config config = with(TLV_BIT(TLV_MICRO_SESSION));

	config.values.micro_session.sender = 7;
	config.values.micro_session.reflector = 2;
	for (int i = 0; i < 3; i++) {
		request(config);
		reflect(tlvs[i]);
		cr_assert_eq(receive(), i == 2);
	}
}

Test(reply, hardware_times_serve_the_round_trip_only)
{
	request(with(0));
	sender_departed(sender, 0, EPOCH + 10 * NS_PER_US, 5 * NS_PER_S);
	reflect("");
	arrival.hardware = 5 * NS_PER_S + 900 * NS_PER_US;
	cr_assert(receive() && reply.hardware);
	cr_assert_eq(reply.rtt, 900 * NS_PER_US - RESIDENCE);
	cr_assert_eq(reply.delay[FORWARD], 390 * NS_PER_US);
	cr_assert_eq(sender_results(sender)->counters[COUNT_HARDWARE_TIMED], 1);
}

Test(reply, across_a_clock_step_gives_no_delay)
{
	request(with(0));
	reflect("");
	arrival.utc += NS_PER_S;
	cr_assert(receive());
	cr_assert_eq(reply.notes, NOTE_BIT(NOTE_CLOCK_STEP));
	cr_assert_eq(sender_results(sender)->rtt.range.count, 0);
}

static void
invert(void *context, uint8_t *payload, size_t length)
{
	(void)context;
	for (size_t i = 0; i < length; i++)
		payload[i] ^= 0xff;
}

static bool
open_inverted(void *context, uint8_t *payload, size_t length)
{
	invert(context, payload, length);
	return *(bool *)context;
}

Test(twamp, a_cipher_seals_and_opens_the_protected_layout)
{
	struct sender_config config = with(0);
	bool genuine = false;

	config.format = SENDER_TWAMP;
	config.authenticated = true;
	config.tos_field = TOS_FIELD_AGREED;
	config.tos = 0xb9;
	config.cipher = (struct sender_cipher){invert, open_inverted, &genuine};
	cr_assert_eq(request(config), 48);
	assert_hex(packet + 16, "1701907f ffffffff 7ffe ffff");
	for (int i = 0; i < 2; i++, genuine = true) {
		memset(packet, 0, sizeof(packet));
		from_hex(packet + 64, "e8fe6f80 00000000 8001 000000000000 ff b8");
		arrival.length = 112;
		invert(NULL, packet, arrival.length);
		cr_assert_eq(receive(), genuine);
	}
	cr_assert_eq(reply.marks[FORWARD].verdict[MARK_ECN], VERDICT_BLEACHED);
}
