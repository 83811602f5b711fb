/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "twamp/modes.h"
#include "twamp/passphrase.h"

static struct twamp_passphrase passphrase;
static struct cause cause;

#define read_saved(literal) read_bytes(literal, sizeof(literal) - 1)

static int
read_bytes(const char *bytes, size_t length)
{
	int fd = memfd_create("passphrase", 0);
	char path[40];

	cr_assert_eq(write(fd, bytes, length), (ssize_t)length);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	passphrase = (struct twamp_passphrase){0};

	int rc = twamp_passphrase_read_file(path, &passphrase, &cause);

	close(fd);
	return rc;
}

Test(passphrase, a_file_is_read_as_people_save_it)
{
	cr_assert(read_saved("#a b") == 0 && strcmp(passphrase.text, "#a b") == 0);
	cr_assert(read_saved("\xef\xbb\xbf\r\n x y\t\r\n\r\n") == 0 &&
		  strcmp(passphrase.text, "x y") == 0);
	cr_assert(read_saved("\xff\xfex\0y\0\r\0\n\0") == 0 && strcmp(passphrase.text, "xy") == 0);
}

Test(passphrase, a_doubtful_file_is_refused_without_quoting_it)
{
	char longest[TWAMP_PASSPHRASE_MAX_LEN + 1];

	cr_assert(read_saved("secret\nmore\n") == -EINVAL && strstr(cause.text, "single line"));
	cr_assert(read_saved("secret\xe9") == -EINVAL && strstr(cause.text, "character 7"));
	cr_assert_null(strstr(cause.text, "secret"));
	cr_assert(read_saved(" \n") == -EINVAL && strstr(cause.text, "has 0 characters"));
	memset(longest, 'x', sizeof(longest));
	cr_assert_eq(read_bytes(longest, sizeof(longest) - 1), 0);
	cr_assert(read_bytes(longest, sizeof(longest)) == -EINVAL &&
		  strstr(cause.text, "1 to 255"));
}

Test(modes, names_map_to_the_registry)
{
	uint32_t modes;

	cr_assert_str_eq(
		twamp_modes_format(0x37f).text,
		"open,authenticated,encrypted,mixed,individual,reflect-octets,symmetrical,dscp-ecn,ptp");
	cr_assert(twamp_modes_parse("Mixed, unauthenticated,PTP", TWAMP_MODES_ALL, &modes,
				    &cause) == 0 &&
		  modes == 0x209);
	cr_assert(twamp_modes_parse("any", TWAMP_MODES_KEYED, &modes, &cause) == 0 && modes == 14);
	cr_assert_eq(twamp_modes_parse("", TWAMP_MODES_ALL, &modes, &cause), -EINVAL);
	cr_assert_eq(twamp_modes_parse("mixed,open", TWAMP_MODES_KEYED, &modes, &cause), -EINVAL);
	cr_assert_str_eq(cause.text,
			 "'open' is not one of the modes authenticated,encrypted,mixed");
}
