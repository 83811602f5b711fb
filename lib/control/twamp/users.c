/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/twamp/users.h"

#include "control/core/path.h"
#include "control/process/save.h"
#include "twamp/param.h"

static const struct table_type user_table = {"users", 4096, sizeof(struct user),
					     table_compare_names};

extern const struct feature feature_users;

const struct user *
twamp_find_user(const struct config *config, const char *name)
{
	return table_find(config_table(config, &feature_users), name);
}

struct user_values {
	const char *name;
	const char *source;
	uint32_t modes;
};

#define FIELD(member) PARAM_FIELD(struct user_values, member)

static const struct param passphrase_params[] = {
	{"NAME", &param_text, FIELD(name), .help = "the client's KeyID"},
	{"TEXT", &param_text, FIELD(source), .help = "in quotes if it has spaces"},
	{0},
};

static const struct param file_params[] = {
	{"NAME", &param_text, FIELD(name), .help = "the client's KeyID"},
	{"PATH", &param_text, FIELD(source), .help = "a text file of one line"},
	{0},
};

static const struct param del_params[] = {
	{"NAME", &param_text, FIELD(name), "the client's KeyID", .names = "user"},
	{0},
};

static const struct param options[] = {
	{"modes", &param_twamp_modes, FIELD(modes),
	 "any, or a list of authenticated, encrypted and mixed", .greatest = TWAMP_MODES_KEYED},
	{0},
};

static int
add_user(struct invocation *call, bool from_file)
{
	const struct user_values *values = call->values;
	struct table *users = draft_table(call->draft, &feature_users);
	struct user user = {.modes = values->modes ?: TWAMP_MODES_KEYED};
	int rc = twamp_user_name_check(values->name, call->cause);

	if (rc == 0 && table_find(users, values->name) != NULL)
		rc = cause_set(call->cause, EEXIST,
			       "there is already such a user; give 'user del' first");
	if (rc == 0 && from_file)
		rc = path_resolve(call, values->source, user.path, sizeof(user.path))
			     ?: twamp_passphrase_read_file(user.path, &user.passphrase,
							   call->cause);
	else if (rc == 0)
		rc = twamp_passphrase_parse(values->source, &user.passphrase, call->cause);
	if (rc == 0) {
		snprintf(user.name, sizeof(user.name), "%s", values->name);
		rc = table_put(users, &user, call->cause);
	}
	explicit_bzero(&user, sizeof(user));
	return rc;
}

static int
run_add_passphrase(struct invocation *call)
{
	return add_user(call, false);
}

static int
run_add_file(struct invocation *call)
{
	return add_user(call, true);
}

static int
run_del(struct invocation *call)
{
	if (table_remove(draft_table(call->draft, &feature_users),
			 ((const struct user_values *)call->values)->name) < 0)
		return cause_set(call->cause, ENOENT, "there is no such user");
	return 0;
}

static void
print(const struct config *config, FILE *out)
{
	const struct user *user;

	TABLE_FOREACH(user, config_table(config, &feature_users)) {
		fputs(user->path[0] != '\0' ? "user add " : "# user add ", out);
		words_print_quoted(out, user->name);
		fputs(user->path[0] != '\0' ? " file " : " passphrase (not shown)", out);
		if (user->path[0] != '\0')
			words_print_quoted(out, user->path);
		params_print(options, user->modes != TWAMP_MODES_KEYED,
			     &(struct user_values){.modes = user->modes}, out);
		fputc('\n', out);
	}
}

static int
save_user(struct saving *saving, const struct user *typed, struct config *draft,
	  struct cause *cause)
{
	const char *passphrase = typed->passphrase.text;

	if (passphrase[0] == ' ' || passphrase[strlen(passphrase) - 1] == ' ')
		return cause_set(
			cause, EINVAL,
			"the passphrase of user '%s' starts or ends with a space, which its file cannot keep",
			typed->name);

	struct user user = *typed;
	int rc = save_secret(saving, "user", user.name, passphrase, user.path, sizeof(user.path))
			 ?: table_put(draft_table(draft, &feature_users), &user, cause);

	explicit_bzero(&user, sizeof(user));
	return rc;
}

static int
save_secrets(struct saving *saving, const struct config *running, struct config *draft,
	     struct cause *cause)
{
	const struct user *user;

	TABLE_FOREACH(user, config_table(running, &feature_users))
		if (user->path[0] == '\0' && save_user(saving, user, draft, cause) < 0)
			return -EIO;
	return 0;
}

static const struct command commands[] = {
	{"user add NAME passphrase TEXT", "Add a TWAMP user", COMMAND_CONFIGURES | COMMAND_SECRET,
	 run_add_passphrase, .params = passphrase_params, .options = {options}},
	{"user add NAME file PATH", "The same, with the passphrase in a file",
	 COMMAND_CONFIGURES | COMMAND_SECRET, run_add_file, .params = file_params,
	 .options = {options}},
	{"user del NAME", "Remove a user, and end that user's connections",
	 COMMAND_CONFIGURES | COMMAND_SECRET, run_del, .params = del_params},
	{0},
};

const struct feature feature_users = {
	.commands = commands,
	.table_type = &user_table,
	.names = "user",
	.print = print,
	.save_secrets = save_secrets,
};
