/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/process/save.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "control/core/commit.h"
#include "control/core/load.h"
#include "control/core/path.h"

#define SECRETS_SUFFIX ".secrets"
#define PREVIOUS_SUFFIX ".old"
#define NEW_FILE_MODE 0640
#define NAME_IN_FILE_NAME 32

struct save_values {
	const char *file;
};

struct path {
	char text[PATH_MAX + 16];
};

struct saving {
	struct config *draft;
	struct cause *cause;
	char file[PATH_MAX];
	json_t *made; /* the paths to remove if it fails */
};

static struct path
beside(const struct saving *saving, const char *suffix)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), "%s%s", saving->file, suffix);
	return path;
}

static int
failed(struct saving *saving, const char *path)
{
	return cause_set(saving->cause, EIO, "cannot write %s: %m", path);
}

static int
sync_folder(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int rc = fd >= 0 ? fsync(fd) : -1;

	if (fd >= 0)
		close(fd);
	return rc;
}

/* Creates a file that only its owner can read, from a template that ends in XXXXXX. */
static int
write_new_file(struct saving *saving, char *template, const char *text)
{
	int fd = mkostemp(template, O_CLOEXEC);
	size_t left = strlen(text);

	if (fd < 0)
		return failed(saving, template);
	json_array_append_new(saving->made, json_string_nocheck(template));
	for (ssize_t written; left > 0 && (written = write(fd, text, left)) > 0; left -= written)
		text += written;

	int rc = left == 0 && fsync(fd) == 0 ? 0 : failed(saving, template);

	close(fd);
	return rc;
}

/* Each secret gets a new file, because an older configuration may still name the old one. */
int
save_secret(struct saving *saving, const char *kind, const char *name, const char *text, char *path,
	    size_t size)
{
	const struct path folder = beside(saving, SECRETS_SUFFIX);
	const int plain =
		strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");

	if ((size_t)snprintf(path, size, "%s/%s-%.*s.XXXXXX", folder.text, kind,
			     MIN(plain, NAME_IN_FILE_NAME), name) >= size)
		return cause_set(
			saving->cause, ENAMETOOLONG,
			"the path of a secret beside it would pass the limit of %zu characters",
			size - 1);
	if (mkdir(folder.text, S_IRWXU) < 0 && errno != EEXIST)
		return failed(saving, folder.text);
	return write_new_file(saving, path, text)
		       ?: sync_folder(folder.text) < 0 ? failed(saving, folder.text)
						       : 0;
}

/* Writes the typed-in secrets to files, and makes the draft refer to those. */
static int
save_secrets(struct saving *saving, const struct config *running)
{
	FEATURES_FOREACH(feature)
		if (feature->save_secrets != NULL &&
		    feature->save_secrets(saving, running, saving->draft, saving->cause) < 0)
			return -EIO;
	return 0;
}

static int
write_commands(struct saving *saving, char *template)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (out == NULL)
		return out_of_memory(saving->cause);
	fputs("# Written by the command 'save'; see dpdk-stamp.conf(5).\n", out);
	config_print(saving->draft, out);

	int rc = fclose(out) == 0 && text != NULL ? write_new_file(saving, template, text)
						  : out_of_memory(saving->cause);

	free(text);
	return rc;
}

/*
 * Checks that the next start could load the written file. A key's file may have been removed since
 * it was read, or an -e command may repeat something that is now in the file.
 */
static int
check_loads(struct saving *saving, const struct sources *sources, const char *written)
{
	char own[PATH_MAX];
	const bool is_own = sources->file != NULL && realpath(sources->file, own) != NULL &&
			    strcmp(own, saving->file) == 0;
	const struct sources next = {written, sources->commands,
				     is_own ? sources->command_count : 0};
	struct config *loaded = load_config(NULL, &next, saving->cause);

	if (loaded == NULL) {
		cause_prepend(saving->cause,
			      "nothing was saved, because it would not load again: ");
		return -EINVAL;
	}
	config_destroy(loaded);
	return 0;
}

static int
replace(struct saving *saving, const char *written)
{
	const struct path previous = beside(saving, PREVIOUS_SUFFIX);
	struct path folder = beside(saving, "");
	struct stat old = {.st_mode = NEW_FILE_MODE};
	const bool existed = stat(saving->file, &old) == 0;

	/* If the file's group cannot be kept, give the new group no more rights than others had. */
	if (existed && chown(written, -1, old.st_gid) < 0)
		old.st_mode &= ~S_IRWXG | (old.st_mode & S_IRWXO) << 3;
	if (chmod(written, old.st_mode & ACCESSPERMS) < 0)
		return failed(saving, written);
	/*
	 * Keep the old file, which has the operator's comments. If the file system cannot exchange
	 * two names, just replace it.
	 */
	if (renameat2(AT_FDCWD, written, AT_FDCWD, saving->file, RENAME_EXCHANGE) == 0)
		rename(written, previous.text);
	else if (rename(written, saving->file) < 0)
		return failed(saving, saving->file);
	sync_folder(dirname(folder.text));
	return 0;
}

static int
choose_file(const struct invocation *call, char *file)
{
	const char *named = ((const struct save_values *)call->values)->file;
	const char *own = call->control->sources.file;
	char path[PATH_MAX];
	struct stat old;

	if (named == NULL && own == NULL)
		return cause_set(call->cause, ENOENT,
				 "it was started without --config; give 'save FILE'");
	if (path_resolve(named != NULL ? call : &(struct invocation){.cause = call->cause},
			 named ?: own, path, sizeof(path)) < 0)
		return -EINVAL;
	/* Write to the target of a symbolic link, so that the link is kept. */
	if (realpath(path, file) == NULL)
		memcpy(file, path, sizeof(path));
	if (stat(file, &old) == 0 && !S_ISREG(old.st_mode))
		return cause_set(call->cause, EINVAL, "%s is not an ordinary file", file);
	return 0;
}

static void
undo(struct saving *saving)
{
	const json_t *path;
	size_t i;

	json_array_foreach(saving->made, i, path)
		unlink(json_string_value(path));
	rmdir(beside(saving, SECRETS_SUFFIX).text);
}

/* The draft is committed too, so that `show config` and the next `save` name the new files. */
static int
save(struct config **draft, void *argument, struct cause *cause)
{
	const struct invocation *call = argument;
	struct saving saving = {.draft = *draft, .cause = cause};

	if (choose_file(call, saving.file) < 0)
		return -EINVAL;
	saving.made = json_array();

	struct config *running = config_copy(*draft);
	struct path written = beside(&saving, ".XXXXXX");
	int rc = running != NULL && saving.made != NULL ? save_secrets(&saving, running)
							: out_of_memory(cause);

	rc = rc ?: write_commands(&saving, written.text);
	rc = rc ?: check_loads(&saving, &call->control->sources, written.text);
	rc = rc ?: replace(&saving, written.text);
	if (rc < 0)
		undo(&saving);
	else
		fprintf(call->out, "Saved %s\n", text_for_display(saving.file).text);
	json_decref(saving.made);
	config_destroy(running);
	return rc;
}

static int
run_save(struct invocation *call)
{
	return control_edit(call->control, save, call, call->cause);
}

static const struct param params[] = {
	{"FILE", &param_text, PARAM_FIELD(struct save_values, file),
	 .help = "keys and passphrases go to the folder FILE" SECRETS_SUFFIX},
	{0},
};

static const struct command commands[] = {
	{"save", "Write the running configuration to the --config file", COMMAND_MAY_BLOCK,
	 .run = run_save},
	{"save FILE", "Write it to another", COMMAND_MAY_BLOCK, .run = run_save, .params = params},
	{0},
};

const struct feature feature_save = {.commands = commands};
