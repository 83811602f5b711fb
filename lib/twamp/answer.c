/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/answer.h"

#include "twamp/reservation.h"

void
twamp_responder_close(struct twamp_responder *responder)
{
	twamp_responder_set_state(responder, TWAMP_RESPONDER_CLOSED);
	twamp_reservations_stop(responder);
	twamp_reservations_end(responder, TWAMP_RESERVATION_ACCEPTED);
}

void
twamp_responder_send(struct twamp_responder *responder, const void *message, size_t length)
{
	const struct twamp_host *host = &responder->service->host;

	if (host->flush != NULL)
		host->flush(host->context);
	if (responder->state == TWAMP_RESPONDER_CLOSED ||
	    responder->service->transport.send(responder->link, message, length))
		return;
	twamp_report(responder, TWAMP_SEND_FAILED, "closed: the client is not taking our answers");
	twamp_responder_close(responder);
}

void
twamp_responder_answer(struct twamp_responder *responder, void *message, size_t length)
{
	twamp_stream_seal(&responder->stream, message, length);
	twamp_responder_send(responder, message, length);
}
