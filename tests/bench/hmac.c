/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Signs sixteen authenticated base packets with our AVX-512 code, with intel-ipsec-mb and with
 * libcrypto, in turn, and prints JSON: each one's millions of HMACs a second in every window.
 */
#define NO_COMPAT_IMB_API_053 /* those names clash with libcrypto's */
#include <intel-ipsec-mb.h>
#include <jansson.h>

#include "clock/system.h"
#include "dataplane/fast/vector/hmac.h"
#include "wire/stamp.h"

#define WINDOWS 40
#define ROUNDS 5000

struct batch {
	IMB_MGR *manager;
	struct hmac_key key;
	uint8_t payloads[LANES][3 * sizeof(vector)];
};

static void
sign_in_lanes(struct batch *batch)
{
	struct hmac_job jobs[LANES];

	for (int i = 0; i < LANES; i++)
		jobs[i] = (struct hmac_job){&batch->key, batch->payloads[i], sizeof(uint32_t),
					    STAMP_AUTH_HMAC, batch->payloads[i] + STAMP_AUTH_HMAC};
	hmac_sign_all(jobs, LANES);
}

static void
sign_with_ipsec_mb(struct batch *batch)
{
	static IMB_JOB jobs[LANES];

	for (int i = 0; i < LANES; i++) {
		jobs[i].hash_alg = IMB_AUTH_HMAC_SHA_256;
		jobs[i].cipher_mode = IMB_CIPHER_NULL;
		jobs[i].src = batch->payloads[i];
		jobs[i].msg_len_to_hash_in_bytes = STAMP_AUTH_HMAC;
		jobs[i].auth_tag_output = batch->payloads[i] + STAMP_AUTH_HMAC;
		jobs[i].auth_tag_output_len_in_bytes = HMAC_LEN;
		jobs[i].u.HMAC._hashed_auth_key_xor_ipad = (const uint8_t *)batch->key.inner.h;
		jobs[i].u.HMAC._hashed_auth_key_xor_opad = (const uint8_t *)batch->key.outer.h;
	}
	IMB_SUBMIT_HASH_BURST_NOCHECK(batch->manager, jobs, LANES, IMB_AUTH_HMAC_SHA_256);
}

static void
sign_with_libcrypto(struct batch *batch)
{
	for (int i = 0; i < LANES; i++)
		hmac_sign_base(&batch->key, batch->payloads[i]);
}

/* Negative if a signature is wrong. */
static double
measure(struct batch *batch, void (*sign)(struct batch *), uint8_t window)
{
	for (int i = 0; i < LANES; i++)
		memset(batch->payloads[i], window + i, sizeof(batch->payloads[i]));

	const int64_t start_ns = clock_read_ns(CLOCK_MONOTONIC);

	for (int round = 0; round < ROUNDS; round++)
		sign(batch);

	const double rate = 1e3 * ROUNDS * LANES / (clock_read_ns(CLOCK_MONOTONIC) - start_ns);

	for (int i = 0; i < LANES; i++)
		if (!hmac_verify_base(&batch->key, batch->payloads[i]))
			return -1;
	return rate;
}

int
main(void)
{
	static struct batch batch;
	json_t *windows = json_array();

	batch.manager = alloc_mb_mgr(0);
	init_mb_mgr_auto(batch.manager, NULL);
	hmac_key_init(&batch.key, (const uint8_t *)"benchmark", 9);
	for (int window = 0; window < WINDOWS; window++)
		json_array_append_new(windows,
				      json_pack("[fff]", measure(&batch, sign_in_lanes, window),
						measure(&batch, sign_with_ipsec_mb, window),
						measure(&batch, sign_with_libcrypto, window)));
	return json_dumpf(windows, stdout, 0) < 0;
}
