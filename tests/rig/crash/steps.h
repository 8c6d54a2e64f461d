/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The steps that the scenarios and the soak test are made of. Each checks what the promises say
 * about it, and keeps track of what the next may assume.
 */
#ifndef RIG_STEPS_H
#define RIG_STEPS_H

#include "array.h"
#include "disks.h"
#include "load.h"

struct rig {
	uint64_t random;
	bool break_ordering;
	/* Members that the array may have good reason not to rely on. Always a survivable set. */
	uint64_t unsure;
	/* Writes may have gone past the journal since the array was last clean. */
	bool unjournalled;
	struct {
		uint64_t cuts, midway, removed, read_only, forced, lost, checks, actions;
	} count;
};

extern struct rig rig;

uint64_t draw(uint64_t limit);
bool one_in(unsigned int odds);

/* Up to @count more members whose loss is survivable. They count as unsure from now on. */
uint64_t pick_victims(unsigned int count);

/* Blank disks and an empty model. Unless @zeroed, the data areas are full of garbage. */
void prepare_disks(bool zeroed);

/* These must succeed without force. */
void start(void);
void reload(void);
void stop_cleanly(void);

/* The array has started or resumed: updates @rig from its status. */
void take_stock(void);

void run_load(uint64_t requests);

/* Power is to fail on @disks at one of their next @writes writes. Returns which. */
uint64_t light_fuse(uint64_t disks, uint64_t writes);

/* The array is stopped. Counts a cut. */
void restore_power(void);

/* Cuts the power if the fuse has not, stops the array if @running, and restores the power. */
void finish_cut(bool running);

/* A load, and a cut of all members in the middle of it. */
void cut_under_load(void);

/* Takes a random survivable set of members away, starts the array, and checks every sector. */
void lose_members_and_recover(void);
void recover(void);

/* Reloads with every member but @staying_away. */
void bring_back(uint64_t staying_away);

/* Waits for all members that are there to be in sync. */
void wait_until_whole(void);

/* Sends a scrub's message, waits for its end, and returns the mismatches. */
uint64_t scrub(const char *message);

/* All members return and catch up, after which all parity must be right. */
void heal(void);

#endif
