/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/proof.h"

#include "sender/window.h"

#define FOLLOW_UP_TIMESTAMP 4

void
proof_prepare(struct sender *sender, struct sender_probe *probe)
{
	const struct sender_config *config = &sender->config;
	struct proof *proof = &sender->proof;

	if (!proof->wanted || proof->method == PROOF_GIVEN_UP || !config->closing_probes ||
	    config->multicast)
		return;
	/* If the probe that asked was lost, another asks. */
	if (proof->asked &&
	    (proof->method == PROOF_BY_GAP || !serial_after(sender->oldest, proof->probe)))
		return;
	if (proof->method == PROOF_BY_TLV && config->format != SENDER_STAMP)
		proof->method = PROOF_BY_GAP;
	if (proof->method == PROOF_BY_GAP) {
		/*
		 * The reflector counts the gap as a loss, so a run that ends leaves this till then.
		 */
		if (config->count != 0 ||
		    sender->next_sequence - sender->oldest + 2 > config->window)
			return;
		sender_window_skip(sender);
		probe->sequence = sender->next_sequence;
	}
	proof->asked = true;
	proof->probe = probe->sequence;
}

uint32_t
proof_tlvs(const struct sender *sender, const struct sender_probe *probe)
{
	const struct proof *proof = &sender->proof;

	return proof->asked && proof->method == PROOF_BY_TLV && proof->probe == probe->sequence
		       ? TLV_BIT(TLV_FOLLOW_UP)
		       : 0;
}

/* RFC 8972, section 4.7: only a stateful reflector fills in the TLV, and not in its first reply. */
void
proof_read(struct sender *sender, const struct slot *slot, const struct tlv *follow_up)
{
	struct proof *proof = &sender->proof;
	const bool copied = slot->lowest == slot->record.sequence;

	if (follow_up != NULL && load_be64(follow_up->value + FOLLOW_UP_TIMESTAMP) != 0 &&
	    !sender->loss.proven)
		loss_note_stateful(&sender->loss, true);
	if (!proof->asked || serial_after(proof->probe, slot->record.sequence))
		return;
	if (proof->method == PROOF_BY_GAP) {
		/* A doubled probe would make a count close the gap, so then it is left open. */
		if (copied && !sender->loss.duplicated && sender->loss.disorder == 0)
			loss_note_stateful(&sender->loss, false);
		proof->method = PROOF_GIVEN_UP;
	} else if (proof->method == PROOF_BY_TLV && slot->record.sequence == proof->probe) {
		proof->asked = false;
		if (!sender->loss.proven && copied)
			proof->method = PROOF_BY_GAP;
	}
}
