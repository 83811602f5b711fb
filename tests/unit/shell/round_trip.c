/* SPDX-License-Identifier: BSD-3-Clause */
/* Random configurations with hostile names, printed and loaded again. */
#include <criterion/criterion.h>
#include <ftw.h>
#include <unistd.h>

#include "base/text.h"
#include "control/core/load.h"
#include "control/twamp/users.h"
#include "support/random.h"

#define PICK(seed, ...)                                                                            \
	((const char *const[]){__VA_ARGS__})[random_below(                                         \
		seed, ARRAY_SIZE(((const char *const[]){__VA_ARGS__})))]

#define NAMES 4

static char folder[] = "/tmp/stamp-round-trip-XXXXXX";

struct name {
	char text[128];
};

static struct name
random_name(uint64_t *seed, int number)
{
	struct name name = {""};

	for (size_t pieces = 1 + random_below(seed, 6); pieces > 0; pieces--)
		snprintf(name.text + strlen(name.text), 16, "%s",
			 PICK(seed, "a", "5", " ", "\t", "\n", "\r", "#", ",", "\"", "'", "\\",
			      "\\x{41}", "\x1b[2J", "\x7f", "\xc2\x85", "\xc2\xa0", "\xe2\x80\xa8",
			      "\xef\xbb\xbf", "\xff", "Z\xc3\xbc", "%s", "$(id)", "ms", "\v"));
	snprintf(name.text + strlen(name.text), 16, "%d%s", number,
		 PICK(seed, "", ",", " ", "\\", "\n"));
	return name;
}

static void
write_file(const char *path, const char *text)
{
	FILE *file = fopen(path, "w");

	cr_assert_not_null(file);
	fputs(text, file);
	fclose(file);
}

/* Makes a file with a hostile name, and prints its path. */
static void
print_secret(uint64_t *seed, int number, FILE *out)
{
	char path[256];

	snprintf(path, sizeof(path), "%s/%s", folder, random_name(seed, number).text);
	for (char *at; (at = strpbrk(path, "\r\n")) != NULL;)
		*at = '\t';
	write_file(path, "00112233445566778899aabbccddeeff\n");
	words_print_quoted(out, path);
}

static void
print_scope_and_settings(uint64_t *seed, FILE *out)
{
	fprintf(out, "%s%s burst %d%s%s%s%s%s\n", PICK(seed, "", " port 0", " port 31"),
		PICK(seed, "", " vlan 5", " vlan 4094.1"), 1 + (int)random_below(seed, 9),
		PICK(seed, "", " access deny", " access provisioned"),
		PICK(seed, "", " auth 0", " auth 1,2", " hmac-tlv 3"),
		PICK(seed, "", " total-rate 1.5Mbit", " total-rate 7pps",
		     " rate 2kpps total-rate unlimited"),
		PICK(seed, "", " dscp ef,3", " ecn ect1,ce", " reply-dscp received",
		     " location mac,ports"),
		PICK(seed, "", " max-delay 1.25ms", " return-address 10.0.0.0/8,::1",
		     " twamp-modes mixed"));
}

static void
print_random_config(uint64_t *seed, struct name *users, FILE *out)
{
	for (int i = 0; i < NAMES; i++) {
		users[i] = random_name(seed, i);
		fprintf(out, "key add %d file ", i);
		print_secret(seed, i, out);
		fputs("\nuser add ", out);
		words_print_quoted(out, users[i].text);
		fputs(" file ", out);
		print_secret(seed, i, out);
		fprintf(out, "%s\n", PICK(seed, "", " modes encrypted"));
	}
	for (int i = 0; i < 8; i++) {
		fprintf(out, "peer set %s",
			PICK(seed, "0.0.0.0/0", "::/0", "10.0.0.0/8", "2001:db8::1"));
		print_scope_and_settings(seed, out);
		fprintf(out, "session add %s ssid %d", PICK(seed, "10.0.0.1", "2001:db8::1"),
			i + 1);
		print_scope_and_settings(seed, out);
		fprintf(out, "%s\n",
			PICK(seed, "listen add 863 twamp-light dscp-ecn", "listen add 9 sctp-ecn",
			     "listen add 862 twamp-control", "set session-timeout 90s",
			     "twamp set refwait 2s", "metrics listen [::1]:9862",
			     "port 1 address add 10.0.0.2/8 vlan 7.8",
			     "port 1 gateway add 10.0.0.9 vlan 7.8", "port 2 mtu 9000"));
	}
	fprintf(out, "sender add %s 10.0.0.1:9000 dscp ef interval 5ms\n",
		PICK(seed, "s", "5", "-", "port"));
}

static struct config *
load(const char *text)
{
	char path[64];
	struct cause cause;

	snprintf(path, sizeof(path), "%s/conf", folder);
	write_file(path, text);

	struct config *config = load_config(NULL, &(struct sources){.file = path}, &cause);

	cr_assert_not_null(config, "%s in\n%s", cause.text, text);
	return config;
}

static char *
print(const struct config *config)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	config_print(config, out);
	fclose(out);
	return text;
}

static int
remove_entry(const char *path, const struct stat *status, int kind, struct FTW *where)
{
	(void)status;
	(void)kind;
	(void)where;
	return remove(path);
}

Test(round_trip, what_is_shown_is_safe_to_show_and_loads_as_the_same)
{
	uint64_t seed = 17;

	cr_assert_not_null(mkdtemp(folder));
	for (int i = 0; i < 200; i++) {
		struct name users[NAMES];
		char *written;
		size_t size;
		FILE *out = open_memstream(&written, &size);

		print_random_config(&seed, users, out);
		fclose(out);

		struct config *first = load(written);
		char *shown = print(first);
		struct config *second = load(shown);
		char *again = print(second);

		cr_assert_str_eq(again, shown);
		for (const char *at = shown; *at != '\0'; at += text_printable_length(at) ?: 1)
			if (*at != '\n' && text_printable_length(at) == 0)
				cr_assert_fail("octet %#x is shown", (uint8_t)*at);
		for (int user = 0; user < NAMES; user++)
			cr_assert_not_null(twamp_find_user(second, users[user].text));
		for (size_t table = 0; table < RULES_TABLES; table++)
			cr_assert_eq(second->rules.tables[table].count,
				     first->rules.tables[table].count);
		config_destroy(first);
		config_destroy(second);
		free(written);
		free(shown);
		free(again);
	}
	nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}
