/* SPDX-License-Identifier: BSD-3-Clause */
#include "rig.h"

#include <errno.h>

#include "../support/random.h"

static bool
admit(void *context, const struct twamp_ends *ends, struct twamp_policy *policy)
{
	const struct rig *rig = context;

	(void)ends;
	*policy = rig->policy;
	return !rig->denies;
}

static bool
find_user(void *context, const char *name, struct twamp_user *user)
{
	const struct rig *rig = context;

	*user = rig->user;
	return user->modes != 0 && strcmp(name, RIG_USER) == 0;
}

static bool
owns_address(void *context, uint64_t tag, const struct ip_addr *address)
{
	const struct rig *rig = context;

	(void)tag;
	return ip_equal(address, &rig->other_address);
}

/* A session's host_data points at the count that it was last added to. */
static int
reserve_port(void *context, struct twamp_session *session, struct cause *cause)
{
	struct rig *rig = context;

	assert(session->host_data == NULL);
	if (rig->reserve_result < 0)
		return cause_set(cause, -rig->reserve_result, "the rig has no port");
	if (session->receiver_port == 0)
		session->receiver_port = RIG_SPARE_PORT;
	session->host_data = &rig->reserved;
	rig->reserved++;
	rig->last_session = *session;
	return 0;
}

static void
release_port(void *context, struct twamp_session *session)
{
	struct rig *rig = context;

	assert(session->host_data == &rig->reserved);
	session->host_data = NULL;
	rig->reserved--;
}

static int
start(void *context, struct twamp_session *session, struct cause *cause)
{
	struct rig *rig = context;

	assert(session->host_data == &rig->reserved);
	if (rig->starts_until_failure-- == 0)
		return cause_set(cause, ENOSPC, "the rig is full");
	session->host_data = &rig->running;
	rig->running++;
	return 0;
}

static void
stop(void *context, struct twamp_session *session)
{
	struct rig *rig = context;

	assert(session->host_data == &rig->running);
	session->host_data = &rig->reserved;
	rig->running--;
}

static int64_t
idle_ns(void *context, const struct twamp_session *session)
{
	const struct rig *rig = context;

	assert(session->host_data == &rig->running);
	return rig->last_packet_ns == 0 ? INT64_MAX : rig->now_ns - rig->last_packet_ns;
}

static void
log_line(void *context, const char *line)
{
	struct rig *rig = context;

	for (const char *at = line; *at != '\0'; at++)
		assert(*at >= ' ' && *at <= '~');
	rig->log_lines++;
	cause_write(&rig->last_line, "%s", line);
}

static int64_t
steady_ns(void *context)
{
	return ((const struct rig *)context)->now_ns;
}

static int64_t
utc_ns(void *context)
{
	(void)context;
	return RIG_UTC_NS;
}

static void
fill_random(void *context, void *bytes, size_t length)
{
	struct rig *rig = context;

	if (rig->scripted_length < length) {
		random_fill(&rig->seed, bytes, length);
		return;
	}
	memcpy(bytes, rig->scripted_random, length);
	rig->scripted_random += length;
	rig->scripted_length -= length;
}

static bool
send_message(void *argument, const void *message, size_t length)
{
	struct link *link = argument;

	if (link->blocked || length > sizeof(link->sent) - link->sent_length)
		return false;
	memcpy(link->sent + link->sent_length, message, length);
	link->sent_length += length;
	return true;
}

static bool
derive(void *argument, const struct twamp_derivation *derivation, uint32_t rank)
{
	struct link *link = argument;

	link->deriving = true;
	link->derivation = *derivation;
	link->rank = rank;
	return true;
}

static void
wake(void *argument)
{
	((struct link *)argument)->woken = true;
}

void
rig_init(struct rig *rig)
{
	struct twamp_settings settings = twamp_default_settings();
	const struct twamp_host host = {.context = rig,
					.admit = admit,
					.find_user = find_user,
					.owns_address = owns_address,
					.reserve_port = reserve_port,
					.release_port = release_port,
					.start = start,
					.stop = stop,
					.idle_ns = idle_ns,
					.log = log_line};
	const struct twamp_transport transport = {rig,          steady_ns, utc_ns, fill_random,
						  send_message, derive,    wake};

	*rig = (struct rig){
		.now_ns = 5 * NS_PER_S,
		.policy = {.dscps = UINT64_MAX, .modes = TWAMP_MODES_ALL},
		.user = {.passphrase = {RIG_PASSPHRASE}, .modes = TWAMP_MODES_KEYED},
		.starts_until_failure = -1,
	};
	settings.kdf_count = TWAMP_LEAST_COUNT;
	twamp_service_init(&rig->service, &settings, &host, &transport);
}

struct ip_addr
rig_address(const char *text)
{
	struct ip_addr address;
	struct cause cause;
	int rc = ip_parse(text, &address, &cause);

	assert(rc == 0);
	return address;
}

void
link_open(struct link *link, struct rig *rig, const char *peer)
{
	struct twamp_ends ends = {.tag = 7, .peer = rig_address(peer), .peer_port = 40000};

	ends.local = rig_address(ip_is_v4(&ends.peer) ? "192.0.2.2" : "2001:db8::2");
	*link = (struct link){.rig = rig};
	link->responder = twamp_responder_create(&rig->service, &ends, link);
}

static void
derive_key(const struct twamp_derivation *derivation, uint8_t *key)
{
#ifdef RIG_QUICK_KEYS
	memcpy(key, derivation->passphrase.text, TWAMP_AES_KEY_LEN);
#else
	int rc = twamp_derive_key(derivation, key);

	assert(rc == 0);
#endif
}

void
link_feed(struct link *link, const void *bytes, size_t length, size_t piece)
{
	uint8_t key[TWAMP_AES_KEY_LEN];

	for (size_t done = 0; done < length && twamp_responder_wants(link->responder) > 0;) {
		done += twamp_responder_receive(link->responder, (const uint8_t *)bytes + done,
						MIN(piece, length - done));
		if (link->deriving) {
			link->deriving = false;
			derive_key(&link->derivation, key);
			twamp_responder_derived(link->responder, key);
		}
	}
}

void
link_wait(struct link *link, int64_t ns)
{
	struct rig *rig = link->rig;
	int64_t until = rig->now_ns + ns, deadline;

	while ((deadline = twamp_responder_deadline(link->responder)) <= until) {
		rig->now_ns = MAX(rig->now_ns, deadline);
		twamp_responder_tick(link->responder);
		assert(twamp_responder_deadline(link->responder) > rig->now_ns);
	}
	rig->now_ns = until;
}

int
link_converse(struct link *link, struct twamp_controller *controller, struct cause *cause)
{
	uint8_t key[TWAMP_AES_KEY_LEN];
	size_t heard = 0;
	int rc = 0;

	for (;;) {
		if (controller->state == TWAMP_CONTROLLER_NEEDS_KEY) {
			derive_key(&controller->derivation, key);
			twamp_controller_derived(controller, key);
		}
		link_feed(link, controller->out.bytes, controller->out_length, 1);
		controller->out_length = 0;
		if (rc < 0 || heard == link->sent_length)
			break;
		rc = twamp_controller_receive(controller, &link->sent[heard++], 1, cause);
	}
	link->sent_length = 0;
	return rc;
}

int
link_log_in(struct link *link, struct twamp_controller *controller, uint32_t modes,
	    struct cause *cause)
{
	static const struct twamp_passphrase passphrase = {RIG_PASSPHRASE};
	struct twamp_login login = {.modes = modes, .user = RIG_USER, .passphrase = &passphrase};
	struct twamp_entropy entropy;

	random_fill(&link->rig->seed, (uint8_t *)&entropy, sizeof(entropy));

	int rc = twamp_controller_init(controller, &login, &entropy, cause);

	return rc < 0 ? rc : link_converse(link, controller, cause);
}
