/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/textfile.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/quantity.h"
#include "base/text.h"

/* UTF-32LE comes first, because its mark starts with that of UTF-16LE. */
static const struct byte_order_mark {
	const char *bytes;
	size_t length;
	const char *encoding;
} marks[] = {
	{"\xff\xfe\0\0", 4, "UTF-32LE"},
	{"\0\0\xfe\xff", 4, "UTF-32BE"},
	{"\xff\xfe", 2, "UTF-16LE"},
	{"\xfe\xff", 2, "UTF-16BE"},
};

static const char utf8_mark[] = "\xef\xbb\xbf";

static bool streams_refused;

void
textfile_refuse_streams(void)
{
	streams_refused = true;
}

static char *
read_bytes(int fd, size_t max_bytes, size_t *length)
{
	struct stat status;

	if (fstat(fd, &status) < 0)
		return NULL;

	if (streams_refused && (S_ISFIFO(status.st_mode) || isatty(fd))) {
		errno = ESPIPE;
		return NULL;
	}

	/* Leave room for one octet more, to notice a pipe or device that is over the limit. */
	size_t room = (S_ISREG(status.st_mode) && status.st_size > 0 ? (size_t)status.st_size
								     : max_bytes) +
		      1;
	char *bytes = room - 1 > max_bytes ? NULL : calloc(room + 1, 1);
	int failure = room - 1 > max_bytes ? EFBIG : ENOMEM;

	for (*length = 0; bytes != NULL && *length < room;) {
		ssize_t got = read(fd, bytes + *length, room - *length);

		if (got == 0)
			return bytes;
		if (got < 0 && errno != EINTR) {
			failure = errno;
			break;
		}
		*length += MAX(got, 0);
		failure = EFBIG;
	}
	textfile_free(bytes);
	errno = failure;
	return NULL;
}

static const char *
wide_encoding(const char *bytes, size_t length)
{
	for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
		if (length >= marks[i].length &&
		    memcmp(bytes, marks[i].bytes, marks[i].length) == 0)
			return marks[i].encoding;
	/* Our files start with ASCII, so a zero in one of the first two octets means UTF-16. */
	if (length >= 2 && length % 2 == 0 && (bytes[0] == 0) != (bytes[1] == 0))
		return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
	return NULL;
}

static char *
to_utf8(const char *encoding, char *bytes, size_t *length)
{
	iconv_t converter = iconv_open("UTF-8", encoding);

	if ((intptr_t)converter == -1)
		return NULL;

	size_t room = *length * 2;
	char *text = calloc(room + 1, 1), *end = text;

	if (text != NULL && iconv(converter, &bytes, length, &end, &room) != (size_t)-1) {
		*length = end - text;
	} else {
		textfile_free(text);
		text = NULL;
	}
	iconv_close(converter);
	return text;
}

/*
 * Turns every line end into "\n" and removes byte-order marks. Files that were concatenated can
 * have a mark at the start of any line.
 */
static void
normalise(char *text)
{
	char *out = text;

	for (const char *in = text; *in != '\0';) {
		if ((out == text || out[-1] == '\n') &&
		    strncmp(in, utf8_mark, strlen(utf8_mark)) == 0) {
			in += strlen(utf8_mark);
		} else if (*in == '\r') {
			in += in[1] == '\n' ? 2 : 1;
			*out++ = '\n';
		} else {
			*out++ = *in++;
		}
	}
	*out = '\0';
}

char *
textfile_read(const char *path, size_t max_bytes, struct cause *cause)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | (streams_refused ? O_NONBLOCK : 0));
	size_t length = 0;
	char *text = fd < 0 ? NULL : read_bytes(fd, max_bytes, &length);

	if (text == NULL && errno == EFBIG)
		cause_write(cause, "%s: larger than the limit of %s", path,
			    quantity_format(QUANTITY_BYTES, max_bytes).text);
	else if (text == NULL && errno == ESPIPE)
		cause_write(cause, "%s: must be a regular file, not a pipe or a terminal", path);
	else if (text == NULL)
		cause_write(cause, "%s: %s", path, strerror(errno));
	if (fd >= 0)
		close(fd);
	if (text == NULL)
		return NULL;

	const char *encoding = wide_encoding(text, length);

	if (encoding != NULL) {
		char *wide = text;

		text = to_utf8(encoding, wide, &length);
		textfile_free(wide);
	}
	if (text == NULL || strlen(text) != length) {
		textfile_free(text);
		cause_write(cause, "%s: not a text file; save it as UTF-8", path);
		errno = EILSEQ;
		return NULL;
	}
	normalise(text);
	return text;
}

/* Writes an octet of Windows-1252 as UTF-8. Returns the end, or NULL if it is not a character. */
static char *
put_windows_1252(char *out, unsigned char octet)
{
	static const uint16_t from_0x80[32] = {
		0x20ac, 0,      0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021,
		0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0,      0x017d, 0,
		0,      0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
		0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0,      0x017e, 0x0178,
	};
	const unsigned int code = octet >= 0x80 && octet < 0xa0 ? from_0x80[octet - 0x80] : octet;

	if (code == 0)
		return NULL;
	if (code >= 0x800) {
		*out++ = 0xe0 | code >> 12;
		*out++ = 0x80 | (code >> 6 & 0x3f);
	} else if (code >= 0x80) {
		*out++ = 0xc0 | code >> 6;
	}
	*out++ = code < 0x80 ? code : 0x80 | (code & 0x3f);
	return out;
}

/* Each line is judged alone, because a file that two programs have written can have both kinds. */
static int
convert_lines(char *rest, char *out, const char *path, struct cause *cause)
{
	for (unsigned int number = 1; rest != NULL; number++) {
		const char *line = strsep(&rest, "\n");

		if (line[text_utf8_span(line)] == '\0')
			out = stpcpy(out, line);
		else
			while (out != NULL && *line != '\0')
				out = put_windows_1252(out, *line++);
		if (out == NULL)
			return cause_set(
				cause, EILSEQ,
				"%s:%u: neither UTF-8 nor Windows-1252; save it as CSV in UTF-8",
				path, number);
		*out++ = rest != NULL ? '\n' : '\0';
	}
	return 0;
}

char *
textfile_from_windows(char *text, const char *path, struct cause *cause)
{
	if (text[text_utf8_span(text)] == '\0')
		return text;

	size_t room = 1;

	for (const char *at = text; *at != '\0'; at++)
		room += (unsigned char)*at < 0x80 ? 1 : 3;

	char *converted = malloc(room);
	int rc = converted == NULL ? cause_set(cause, ENOMEM, "%s: out of memory", path)
				   : convert_lines(text, converted, path, cause);

	textfile_free(text);
	if (rc == 0)
		return converted;
	textfile_free(converted);
	return NULL;
}

void
textfile_free(char *text)
{
	if (text != NULL)
		explicit_bzero(text, malloc_usable_size(text));
	free(text);
}

char *
textfile_next_line(char **rest)
{
	return *rest == NULL || **rest == '\0' ? NULL : strsep(rest, "\n");
}
