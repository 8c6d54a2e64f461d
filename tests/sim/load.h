/* SPDX-License-Identifier: GPL-2.0-only */
/* The volume's users. Every answer that they get is judged, unless power has failed. */
#ifndef SIM_LOAD_H
#define SIM_LOAD_H

#include "array.h"

void load_reset(void);

/* A member offset. Some few come up often, so that requests and faults meet. */
uint32_t load_draw_offset(void);

/* Start some users, who go on by themselves for a while. */
void load_start(void);
void load_start_discards(void);
void load_start_flood(void);		/* long writes, all at once */
void load_wait(void);
bool load_running(void);

/* One request. It waits for others that overlap it. Returns false if it failed. */
bool load_read(uint64_t sector, uint32_t sectors);
bool load_write(uint64_t sector, uint32_t sectors, bool fua);
bool load_discard(uint64_t sector, uint32_t sectors, bool write_zeroes);
bool load_flush(void);

/*
 * Read the whole volume, and return how many write units failed. With @settle, what a
 * crash has left in a sector must stay there from now on.
 */
unsigned int load_verify(bool settle);

#endif
