/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * TWAMP-Control messages as they are on the wire, in clear text (RFC 4656 section 3, RFC 5357
 * section 3, RFC 5938, RFC 6038). Every field is octets, so a message has no alignment or byte
 * order of its own: numbers are read and written with wire/bytes.h.
 */
#pragma once

#include <assert.h>

#include "twamp/passphrase.h"
#include "twamp/test_packet.h"
#include "wire/addr.h"

#define TWAMP_CONTROL_PORT 862

/*
 * Our limit on the sessions of one connection, and so on the SIDs of one command. It keeps the
 * longest message, for which every connection has a buffer, at about 4 KB.
 */
#define TWAMP_MAX_SIDS 256

/* Limits on the rounds of key derivation (RFC 4656, section 3.1 and RFC 5357, section 6). */
#define TWAMP_LEAST_COUNT 1024
#define TWAMP_DEFAULT_MAX_COUNT 32768

/* The greatest UDP payload over IPv4. */
#define TWAMP_MAX_PAYLOAD 65507

#define TWAMP_TYPE_P_DSCP_SHIFT 24
#define TWAMP_TYPE_P_DSCP_MASK UINT32_C(0x3f000000)

enum twamp_command {
	TWAMP_START_SESSIONS = 2,
	TWAMP_STOP_SESSIONS = 3,
	TWAMP_REQUEST_SESSION = 5,
	TWAMP_START_N_SESSIONS = 7,
	TWAMP_START_N_ACK = 8,
	TWAMP_STOP_N_SESSIONS = 9,
	TWAMP_STOP_N_ACK = 10,
};

/** RFC 4656, section 3.3. */
enum twamp_accept {
	TWAMP_ACCEPT_OK,
	TWAMP_ACCEPT_FAILURE,
	TWAMP_ACCEPT_INTERNAL_ERROR,
	TWAMP_ACCEPT_UNSUPPORTED,
	TWAMP_ACCEPT_PERMANENT_LIMIT,
	TWAMP_ACCEPT_TEMPORARY_LIMIT,
	TWAMP_ACCEPT_VALUES,
};

struct twamp_sid {
	uint8_t bytes[TWAMP_SID_LEN];
};

struct twamp_greeting {
	uint8_t unused[12];
	uint8_t modes[4];
	uint8_t challenge[TWAMP_BLOCK_LEN];
	uint8_t salt[TWAMP_SALT_LEN];
	uint8_t count[4];
	uint8_t mbz[12];
};

struct twamp_token {
	uint8_t challenge[TWAMP_BLOCK_LEN];
	struct twamp_keys keys;
};

struct twamp_setup_response {
	uint8_t mode[4];
	char key_id[TWAMP_KEY_ID_LEN];
	struct twamp_token token;
	uint8_t client_iv[TWAMP_BLOCK_LEN];
};

struct twamp_server_start {
	uint8_t mbz[15];
	uint8_t accept;
	uint8_t server_iv[TWAMP_BLOCK_LEN];
	uint8_t start_time[TWAMP_BLOCK_LEN]; /* 8 octets and MBZ: the first block to be encrypted */
};

struct twamp_request_session {
	uint8_t command;
	uint8_t ip_version;
	uint8_t conf_sender;
	uint8_t conf_receiver;
	uint8_t schedule_slots[4];
	uint8_t packets[4];
	uint8_t sender_port[2];
	uint8_t receiver_port[2];
	uint8_t sender_address[16];
	uint8_t receiver_address[16];
	struct twamp_sid sid;
	uint8_t padding_length[4];
	uint8_t start_time[8];
	uint8_t timeout[8];
	uint8_t type_p[4];
	uint8_t octets_to_reflect[2];
	uint8_t reflect_length[2];
	uint8_t mbz[4];
	uint8_t hmac[TWAMP_HMAC_LEN];
};

struct twamp_accept_session {
	uint8_t accept;
	uint8_t mbz;
	uint8_t port[2];
	struct twamp_sid sid;
	uint8_t reflected_octets[2];
	uint8_t server_octets[2];
	uint8_t more_mbz[8];
	uint8_t hmac[TWAMP_HMAC_LEN];
};

/** Stop-Sessions, and also Start-Sessions, in which `accept` and `count` are zero. */
struct twamp_all_sessions {
	uint8_t command;
	uint8_t accept;
	uint8_t mbz[2];
	uint8_t count[4];
	uint8_t more_mbz[8];
	uint8_t hmac[TWAMP_HMAC_LEN];
};

struct twamp_start_ack {
	uint8_t accept;
	uint8_t mbz[15];
	uint8_t hmac[TWAMP_HMAC_LEN];
};

/** Start-N-Sessions, Stop-N-Sessions and their acknowledgements. The HMAC follows the last SID. */
struct twamp_n_sessions {
	uint8_t command;
	uint8_t accept;
	uint8_t mbz[10];
	uint8_t count[4];
	struct twamp_sid sids[TWAMP_MAX_SIDS + 1];
};

union twamp_message {
	uint8_t bytes[sizeof(struct twamp_n_sessions)];
	uint8_t command;
	struct twamp_greeting greeting;
	struct twamp_setup_response setup_response;
	struct twamp_server_start server_start;
	struct twamp_request_session request_session;
	struct twamp_accept_session accept_session;
	struct twamp_all_sessions all_sessions;
	struct twamp_start_ack start_ack;
	struct twamp_n_sessions n_sessions;
};

static_assert(sizeof(struct twamp_greeting) == 64, "Server Greeting");
static_assert(sizeof(struct twamp_setup_response) == 164, "Set-Up-Response");
static_assert(sizeof(struct twamp_server_start) == 48, "Server-Start");
static_assert(sizeof(struct twamp_request_session) == 112, "Request-TW-Session");
static_assert(sizeof(struct twamp_accept_session) == 48, "Accept-Session");
static_assert(sizeof(struct twamp_all_sessions) == 32, "Start-Sessions, Stop-Sessions");
static_assert(sizeof(struct twamp_start_ack) == 32, "Start-Ack");

/** Returns the length of a struct twamp_n_sessions on the wire when it lists `count` SIDs. */
static inline size_t
twamp_n_sessions_length(size_t count)
{
	return TWAMP_BLOCK_LEN + count * TWAMP_SID_LEN + TWAMP_HMAC_LEN;
}

static inline bool
twamp_sid_equal(const struct twamp_sid *a, const struct twamp_sid *b)
{
	return memcmp(a->bytes, b->bytes, TWAMP_SID_LEN) == 0;
}

/**
 * Reads an interval as nanoseconds. Like an NTP timestamp, it has 32 bits each of seconds and
 * fraction.
 */
static inline int64_t
twamp_interval_load(const uint8_t *field)
{
	return load_be32(field) * NS_PER_S + (load_be32(field + 4) * NS_PER_S >> 32);
}

/** Writes an interval in the format that twamp_interval_load() reads. */
static inline void
twamp_interval_store(uint8_t *field, int64_t ns)
{
	store_be64(field, timestamp_encode(TIMESTAMP_NTP, ns, 0) - (NTP_SECONDS_AT_1970 << 32));
}
