/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/terms.h"

#include <errno.h>

#include "wire/tos.h"

/* These need a probe as long as its reply. */
#define SIZED_MODES (TWAMP_MODE_SYMMETRICAL | TWAMP_MODE_REFLECT_OCTETS)

size_t
twamp_usual_size(uint32_t modes)
{
	return twamp_reply_header_length(modes) +
	       (modes & TWAMP_MODE_REFLECT_OCTETS ? TWAMP_SERVER_OCTETS_LEN : 0);
}

static size_t
least_size(uint32_t modes)
{
	return modes & TWAMP_MODE_REFLECT_OCTETS ? twamp_usual_size(modes)
						 : twamp_request_header_length(modes);
}

int
twamp_login_fit_size(struct twamp_login *login, size_t size, struct cause *cause)
{
	if (size == 0)
		return 0;
	if (size < least_size(login->modes | login->optional_modes))
		login->optional_modes &= ~SIZED_MODES;
	if (size >= least_size(login->modes))
		return 0;
	return cause_set(cause, ERANGE, "a probe needs %zu octets or more for %s",
			 least_size(login->modes), twamp_modes_format(login->modes).text);
}

struct twamp_terms
twamp_terms_of(const struct twamp_grant *grant, uint16_t size)
{
	return (struct twamp_terms){grant->test, grant->port,
				    size ?: twamp_usual_size(grant->test.modes)};
}

static void
seal_probe(void *context, uint8_t *payload, size_t length)
{
	const struct twamp_test *test = context;
	const struct stamp_layout *layout = twamp_test_layout(test);
	const struct twamp_departure departure = {load_be32(payload + STAMP_SEQUENCE),
						  load_be64(payload + layout->timestamp),
						  load_be16(payload + layout->error_estimate)};

	twamp_request_build(test, payload, length, &departure);
}

/* A reply in the open mode is not checked here, because the engine reports short ones itself. */
static bool
open_reply(void *context, uint8_t *payload, size_t length)
{
	return !twamp_test_is_sealed(context) ||
	       twamp_reply_open(context, payload, length) == TWAMP_TEST_OK;
}

void
twamp_terms_apply(const struct twamp_terms *terms, struct sender_config *config)
{
	const struct twamp_test *test = &terms->test;

	config->format = SENDER_TWAMP;
	config->size = terms->size;
	config->authenticated = twamp_test_is_sealed(test);
	config->cipher = (struct sender_cipher){seal_probe, open_reply, (void *)test};
	config->tos_field = test->modes & TWAMP_MODE_DSCP_ECN ? TOS_FIELD_AGREED : TOS_FIELD_ABSENT;
	config->reply_tos = tos_make(test->dscp, ECN_NOT_ECT);
	config->reply_dscp_agreed = true;
}
