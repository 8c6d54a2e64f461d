/* SPDX-License-Identifier: GPL-2.0-only */
/* "verify on": checking all that a band reads. For engine.c and loss.c. */
#ifndef MESHR_VERIFY_H
#define MESHR_VERIFY_H

#include "engine/band.h"

/* After meshr_check_begin(): set @band->verifying. The rest is for a band that has it. */
void meshr_verify_begin(struct meshr_band *band);

/*
 * Add to the plan what checks its reads. The band must borrow one buffer more than
 * the plan has. Returns false if it must plan again instead.
 */
bool meshr_verify_plan(struct meshr_band *band);

/* The reads have succeeded. Returns false if they are not believed: plan again. */
bool meshr_verify_reads(struct meshr_band *band);

/* The suspects that must be marked unknown before the plan is stored. */
void meshr_verify_losses(const struct meshr_band *band, struct meshr_set *cells);

#endif
