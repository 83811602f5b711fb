/* SPDX-License-Identifier: BSD-3-Clause */
/* Gives the cure when a TWAMP server grants no session. */
#pragma once

#include "twamp_session.h"

/** Prints nothing unless ping_twamp_open_session() has failed. */
void twamp_advice_explain(const struct ping_twamp *twamp, const struct ping *ping);
