/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/config.h"

#include <stdlib.h>

#include "dataplane/sender/service.h"

#define SCTP_UDP_PORT 9899 /* RFC 6951 */

/* The range that perfSONAR uses, which firewalls already know. */
#define FIRST_TEST_PORT 18760
#define LAST_TEST_PORT 19960

/* One for each family on a link. */
static int
compare_gateways(const void *left, const void *right)
{
	const struct gateway *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->vlan, b->vlan) ?: ORDER(ip_size(&a->addr), ip_size(&b->addr));
}

static const struct table_type table_types[CONFIG_TABLES] = {
	[CONFIG_GATEWAYS] = {"gateways", 1024, sizeof(struct gateway), compare_gateways},
	/* The limit on all keys bounds these. */
	[CONFIG_TYPED_KEYS] = {"keys", SIZE_MAX, sizeof(struct typed_key), table_compare_names},
	[CONFIG_USERS] = {"users", 4096, sizeof(struct user), table_compare_names},
	[CONFIG_SENDERS] = {"senders", MAX_SENDER_RUNS, sizeof(struct sender_spec),
			    table_compare_names},
};

struct config *
config_create(void)
{
	struct config *config = calloc(1, sizeof(*config));

	if (config == NULL)
		return NULL;
	rules_init(&config->rules);
	config->globals = (struct globals){
		.sessions = 65536,
		.backlog = 4096,
		.session_timeout_ns = config->rules.session_timeout_ns,
		.train_limit = config->rules.train_limit,
		.sync_source = config->rules.sync_source,
		.sctp_udp_port = SCTP_UDP_PORT,
	};
	config->twamp = (struct twamp_config){.server = twamp_default_settings(),
					      .ports = {FIRST_TEST_PORT, LAST_TEST_PORT}};
	for (size_t i = 0; i < CONFIG_TABLES; i++)
		config->tables[i].type = &table_types[i];
	return config;
}

struct config *
config_copy(const struct config *from)
{
	struct config *config = malloc(sizeof(*config));

	if (config == NULL)
		return NULL;
	*config = *from;

	bool failed = rules_copy(&config->rules, &from->rules) < 0;

	for (size_t i = 0; i < CONFIG_TABLES; i++)
		failed |= table_copy(&config->tables[i], &from->tables[i]) < 0;
	if (failed) {
		config_destroy(config);
		return NULL;
	}
	return config;
}

void
config_destroy(void *pointer)
{
	struct config *config = pointer;

	if (config == NULL)
		return;
	rules_free(&config->rules);
	for (size_t i = 0; i < CONFIG_TABLES; i++)
		table_clear(&config->tables[i]);
	free(config);
}
