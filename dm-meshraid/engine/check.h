/* SPDX-License-Identifier: GPL-2.0-only */
/* Checking what a band decodes, where the parity may be wrong. For engine.c. */
#ifndef MESHR_CHECK_H
#define MESHR_CHECK_H

#include "engine/band.h"

/* Before the marks are looked up: see how far the range's parity is trusted. */
void meshr_check_begin(struct meshr_band *band);

/* The request has its unusable cells: add what the last check says of them. */
void meshr_check_apply(struct meshr_band *band);

/* Whether the plan decodes or gives up parity, and needs a check first. */
bool meshr_check_due(const struct meshr_band *band);

/* Read all cells and compare the lines; @then plans again. */
void meshr_check_run(struct meshr_band *band, void (*then)(struct meshr_band *band));

#endif
