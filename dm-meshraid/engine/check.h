/* SPDX-License-Identifier: GPL-2.0-only */
/* Checking what a band decodes, where the parity may be wrong. For engine.c. */
#ifndef MR_CHECK_H
#define MR_CHECK_H

#include "engine/band.h"

/* Before the marks are looked up: see how far the range's parity is trusted. */
void mr_check_begin(struct mr_band *band);

/* The request has its unusable cells: add what the last check says of them. */
void mr_check_apply(struct mr_band *band);

/* Whether the plan decodes or gives up parity, and needs a check first. */
bool mr_check_due(const struct mr_band *band);

/* Read all cells and compare the lines; @then plans again. */
void mr_check_run(struct mr_band *band, void (*then)(struct mr_band *band));

#endif
