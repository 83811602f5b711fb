/* SPDX-License-Identifier: BSD-3-Clause */
#include "csv.h"

#include <inttypes.h>

#define PROBE_COLUMNS "reflector,sequence,status,sent_ns,dscp,ecn,reply_dscp,reply_ecn"
#define REPLY_COLUMNS                                                                              \
	",received_ns,reflector_sequence,bytes,rtt_ns,residence_ns,clock_error_ns,synchronised"    \
	",forward_ns,forward_hops,forward_dscp,forward_ecn"                                        \
	",reverse_ns,reverse_hops,reverse_dscp,reverse_ecn"

void
csv_write_header(FILE *out, bool with_port)
{
	fprintf(out, PROBE_COLUMNS REPLY_COLUMNS "%s\n", with_port ? ",source_port" : "");
}

static void
end_row(FILE *out, uint16_t source_port)
{
	if (source_port != 0)
		fprintf(out, ",%u", source_port);
	fputc('\n', out);
}

static void
write_probe(FILE *out, const struct ip_addr *reflector, const struct sender_record *probe,
	    const char *status)
{
	fprintf(out, "%s,%" PRIu32 ",%s,%" PRId64 ",%u,%u,%u,%u", ip_format(reflector).text,
		probe->sequence, status, probe->utc, tos_dscp(probe->tos), tos_ecn(probe->tos),
		tos_dscp(probe->reply_tos), tos_ecn(probe->reply_tos));
}

static void
write_cell(FILE *out, bool known, int64_t value)
{
	fputc(',', out);
	if (known)
		fprintf(out, "%" PRId64, value);
}

void
csv_write_reply(FILE *out, const struct ip_addr *from, const struct sender_reply *reply,
		uint16_t source_port)
{
	write_probe(out, from, &reply->probe,
		    reply->duplicate   ? "duplicate"
		    : reply->late      ? "late"
		    : reply->reordered ? "reordered"
				       : "ok");
	write_cell(out, true, reply->utc);
	write_cell(out, true, reply->reflector_sequence);
	write_cell(out, true, reply->length);
	write_cell(out, reply->has_rtt, reply->rtt);
	write_cell(out, reply->has_one_way, reply->residence);
	write_cell(out, reply->has_one_way, reply->clock_error);
	write_cell(out, reply->has_one_way, reply->synchronised);
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		const struct marks_seen *seen = &reply->marks[direction];

		write_cell(out, reply->has_one_way, reply->delay[direction]);
		write_cell(out, reply->hops[direction] >= 0, reply->hops[direction]);
		for (int field = 0; field < MARK_FIELDS; field++)
			write_cell(out,
				   direction == REVERSE || verdict_was_seen(seen->verdict[field]),
				   mark_of(field, seen->arrived));
	}
	end_row(out, source_port);
}

void
csv_write_loss(FILE *out, const struct ip_addr *reflector, const struct sender_record *probe,
	       uint16_t source_port)
{
	write_probe(out, reflector, probe, "lost");
	for (const char *at = REPLY_COLUMNS; *at != '\0'; at++)
		if (*at == ',')
			fputc(',', out);
	end_row(out, source_port);
}
