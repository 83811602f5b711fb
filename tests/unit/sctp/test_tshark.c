/* SPDX-License-Identifier: BSD-3-Clause */
/* Wireshark's dissector reads a whole lossy, marked exchange. */
#include <sys/wait.h>
#include <unistd.h>

#include "link.h"

#define LINKTYPE_SCTP 248
#define COMMAND_NOT_FOUND 127

static FILE *capture;
static uint32_t captured;

static bool
record(struct link_packet *packet)
{
	const uint32_t header[] = {captured++, 0, packet->length, packet->length};

	return fwrite(header, sizeof(header), 1, capture) == 1 &&
	       fwrite(packet->bytes, packet->length, 1, capture) == 1;
}

static void
capture_exchange(void)
{
	const struct {
		uint32_t magic;
		uint16_t major, minor;
		uint32_t zone, accuracy, snap_length, link_type;
	} header = {0xa1b2c3d4, 2, 4, 0, 0, UINT16_MAX, LINKTYPE_SCTP};

	capture = tmpfile();
	cr_assert_eq(fwrite(&header, sizeof(header), 1, capture), 1);
	link_reset(1);
	net.forward.meddle = net.reverse.meddle = record;
	net.forward.mark_every = net.reverse.mark_every = 9;
	net.forward.loss_percent = net.reverse.loss_percent = 4;
	link_diagnose();
	cr_assert_eq(fflush(capture), 0);
}

Test(tshark, decodes_with_good_checksums, .fini = link_free)
{
	/*
	 * DATA, INIT, INIT ACK, SACK, SHUTDOWN and its ACK, the cookie's two, ECNE, CWR, COMPLETE.
	 */
	const unsigned int expected_types = 0x7d8f;
	unsigned int types = 0, good = 0;
	char line[256];

	capture_exchange();
	(void)snprintf(line, sizeof(line),
		       "tshark -n -r /proc/%d/fd/%d -o sctp.checksum:CRC-32C -Y '!_ws.malformed' "
		       "-T fields -e sctp.checksum.status -e sctp.chunk_type 2>/dev/null",
		       getpid(), fileno(capture));
	FILE *fields = popen(line, "r");

	while (fgets(line, sizeof(line), fields) != NULL) {
		char *at = line;

		good += strtol(at, &at, 10) == 1;
		while (*at == '\t' || *at == ',')
			types |= 1 << strtol(at + 1, &at, 10);
	}
	int status = pclose(fields);

	(void)fclose(capture);
	if (WEXITSTATUS(status) == COMMAND_NOT_FOUND)
		cr_skip_test("tshark is not installed");
	cr_assert_eq(status, 0);
	cr_assert_eq(good, captured);
	cr_assert_eq(types, expected_types, "chunk types %#x", types);
}
