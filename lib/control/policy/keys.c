/* SPDX-License-Identifier: BSD-3-Clause */
/* `key`: STAMP's HMAC keys. No command shows one. */
#include "control/core/path.h"
#include "control/policy/rule_names.h"
#include "control/process/save.h"
#include "crypto/secret.h"
#include "shell/render.h"

/** The octets of a key that has no file yet, kept for `save`. */
struct typed_key {
	char name[NAME_SIZE];
	struct secret secret;
};

/* This table needs no limit of its own, because each entry is also in the table of all keys. */
static const struct table_type typed_keys = {"keys", SIZE_MAX, sizeof(struct typed_key),
					     table_compare_names};

extern const struct feature feature_keys;

struct key_values {
	char name[NAME_SIZE];
	const char *source;
};

static const struct param hex_params[] = {
	{"NAME", &param_name, PARAM_FIELD(struct key_values, name),
	 .help = "what peers and sessions call the key"},
	{"HEX", &param_text, PARAM_FIELD(struct key_values, source), .help = "16 to 128 octets"},
	{0},
};

static const struct param file_params[] = {
	{"NAME", &param_name, PARAM_FIELD(struct key_values, name),
	 .help = "what peers and sessions call the key"},
	{"PATH", &param_text, PARAM_FIELD(struct key_values, source),
	 .help = "a text file of 16 to 128 octets in hex"},
	{0},
};

static const struct param del_params[] = {
	{"NAME", &param_name, PARAM_FIELD(struct key_values, name), "one from 'show keys'",
	 .names = "key"},
	{0},
};

static int
add_key(struct invocation *call, bool from_file)
{
	const struct key_values *values = call->values;
	struct rules *rules = &call->draft->rules;
	struct typed_key typed;
	struct key key = {0};

	if (rules_key(rules, values->name) != NULL)
		return cause_set(call->cause, EEXIST,
				 "there is already a key '%s'; add the new one under another name",
				 values->name);

	int rc = from_file ? path_resolve(call, values->source, key.path, sizeof(key.path))
				     ?: secret_read_file(key.path, &typed.secret, call->cause)
			   : secret_parse_hex(values->source, &typed.secret, call->cause);

	if (rc == 0) {
		memcpy(key.name, values->name, sizeof(key.name));
		key_set_secret(&key, typed.secret.bytes, typed.secret.length);
		rc = table_put(&rules->tables[RULES_KEYS], &key, call->cause);
	}
	if (rc == 0 && !from_file) {
		memcpy(typed.name, values->name, sizeof(typed.name));
		rc = table_put(draft_table(call->draft, &feature_keys), &typed, call->cause);
	}
	explicit_bzero(&typed, sizeof(typed));
	explicit_bzero(&key, sizeof(key));
	return rc;
}

static int
run_add_hex(struct invocation *call)
{
	return add_key(call, false);
}

static int
run_add_file(struct invocation *call)
{
	return add_key(call, true);
}

static bool
uses_key(const struct settings *settings, const char *name)
{
	bool used = false;

	for (size_t i = 0; i < KEYS_AT_ONCE; i++)
		used |= strcmp(settings->auth.names[i], name) == 0 ||
			strcmp(settings->hmac_tlv.names[i], name) == 0;
	return used;
}

static int
run_del(struct invocation *call)
{
	const char *name = ((const struct key_values *)call->values)->name;
	struct rules *rules = &call->draft->rules;
	const struct provision *provision;
	const struct peer *peer;

	TABLE_FOREACH(peer, &rules->tables[RULES_PEERS])
		if (uses_key(&peer->rule.settings, name))
			return cause_set(call->cause, EBUSY, "peer %s uses key '%s'",
					 peer_name(peer).text, name);
	TABLE_FOREACH(provision, &rules->tables[RULES_PROVISIONS])
		if (uses_key(&provision->rule.settings, name))
			return cause_set(call->cause, EBUSY, "a session of %s uses key '%s'",
					 ip_format(&provision->sender).text, name);
	if (table_remove(&rules->tables[RULES_KEYS], name) < 0)
		return cause_set(call->cause, ENOENT, "there is no key '%s'",
				 words_safe_to_echo(name));
	table_remove(draft_table(call->draft, &feature_keys), name);
	return 0;
}

static const struct table *
all_keys(const struct config *config)
{
	return &config->rules.tables[RULES_KEYS];
}

static int
run_show(struct invocation *call)
{
	json_t *rows = json_array();
	const struct key *key;

	task_step_aside();
	TABLE_FOREACH(key, all_keys(call->control->config))
		json_array_append_new(rows, json_pack("{ss}", "name", key->name));
	render_table(rows, "name", call->out);
	task_step_in();
	call->data = json_pack("{so}", "keys", rows);
	return 0;
}

static void
print(const struct config *config, FILE *out)
{
	const struct key *key;

	TABLE_FOREACH(key, &config->rules.tables[RULES_KEYS]) {
		if (key->path[0] == '\0') {
			fprintf(out, "# key add %s hex (not shown)\n", key->name);
			continue;
		}
		fprintf(out, "key add %s file ", key->name);
		words_print_quoted(out, key->path);
		fputc('\n', out);
	}
}

static int
save_key(struct saving *saving, const struct typed_key *typed, struct config *draft,
	 struct cause *cause)
{
	struct key key = *rules_key(&draft->rules, typed->name);
	char hex[2 * SECRET_MAX_LEN + sizeof("\n")];

	for (size_t i = 0; i < typed->secret.length; i++)
		sprintf(hex + 2 * i, "%02x\n", typed->secret.bytes[i]);

	int rc = save_secret(saving, "key", key.name, hex, key.path, sizeof(key.path))
			 ?: table_put(&draft->rules.tables[RULES_KEYS], &key, cause);

	explicit_bzero(hex, sizeof(hex));
	explicit_bzero(&key, sizeof(key));
	return rc;
}

static int
save_secrets(struct saving *saving, const struct config *running, struct config *draft,
	     struct cause *cause)
{
	const struct typed_key *key;

	TABLE_FOREACH(key, config_table(running, &feature_keys))
		if (save_key(saving, key, draft, cause) < 0)
			return -EIO;
	table_clear(draft_table(draft, &feature_keys));
	return 0;
}

static const struct command commands[] = {
	{"key add NAME hex HEX", "Add a STAMP key", COMMAND_CONFIGURES | COMMAND_SECRET,
	 run_add_hex, .params = hex_params},
	{"key add NAME file PATH", "Add a STAMP key from a file",
	 COMMAND_CONFIGURES | COMMAND_SECRET, run_add_file, .params = file_params},
	{"key del NAME", "Remove a key that nothing uses", COMMAND_CONFIGURES | COMMAND_SECRET,
	 run_del, .params = del_params},
	{"show keys", "List the names of the keys", .run = run_show},
	{0},
};

const struct feature feature_keys = {
	.commands = commands,
	.table_type = &typed_keys,
	.names = "key",
	.named = all_keys,
	.print = print,
	.save_secrets = save_secrets,
};
