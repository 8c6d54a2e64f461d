/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The judge knows the faults that were dealt, and the promises. From those alone it
 * says what the array may refuse. tests/rig/crash/model.c says what a read may return.
 */
#ifndef SIM_JUDGE_H
#define SIM_JUDGE_H

#include "array.h"

/* From here on nothing is excused but what happens next. */
void judge_reset(void);

/* What the disks report. */
void judge_error(const struct disk *disk, uint32_t sector, enum flaw flaws);
void judge_bad_sector(const struct disk *disk, uint32_t sector);
void judge_write_interrupted(uint32_t sector, uint32_t sectors);

/* Under "verify on", a disk holds or has returned wrong bytes in a range of its sectors. */
enum lie {
	LIE_AT_RANDOM,
	LIE_WITH_DATA,		/* old or misplaced, so that its error may equal another's */
	LIE_IN_THE_RING,	/* and it may lack any write that is logged */
};

void judge_wrong_bytes(const struct disk *disk, uint32_t sector, uint32_t sectors, enum lie lie);
void judge_verify_chosen(bool verify);

/* Whether such a lie would now be worth telling. */
bool judge_verifies(void);

/* What the story does. A member that is out stays so until a status shows it in sync. */
void judge_member_out(unsigned int slot);
void judge_member_back(unsigned int slot);
void judge_bitmap_chosen(void);
void judge_unclean_stop(void);
void judge_used_map_lost(void);
/* The members were numbered as in @from until now. */
void judge_shape_changed(const struct shape *from);

/* Returns false if a lie there would be more than a scrub can name. */
bool judge_lie(unsigned int slot, uint32_t offset);

/* A repair that began at @began has ended undisturbed. */
void judge_repaired(uint64_t began);

/* The members that cannot be counted on, and whether @more can be lost beside them. */
uint64_t judge_unsure(void);
bool judge_survives(uint64_t more);

/* Whether parity may be stale after a crash. */
bool judge_stale(void);
bool judge_may_ask_force(void);

/* Whether an unflushed write that a read shows may lack its parity, and so may yet be undone. */
bool judge_may_show_torn_writes(void);

/* Read the status and judge it. Returns false if the array has stopped, with cause. */
bool judge_status(struct status *status);

/* Judge the reply to "lost". Returns false if it has nothing of the write unit at @sector. */
bool judge_lost_list(uint64_t sector);

/* What the volume's users report. Ranges are volume sectors. */
void judge_request_begins(uint64_t sector, uint32_t sectors, bool write);
void judge_discard_begins(uint64_t sector, uint32_t sectors);
void judge_write_unfinished(uint64_t sector, uint32_t sectors);
void judge_request_failed(uint64_t sector, uint32_t sectors, bool write, uint64_t began);

/* Whether anything goes for a sector, because a lie has been built on or is not yet mended. */
bool judge_spoilt(uint64_t sector);

/* Whether a sector's write unit may hold less than it should. */
bool judge_damaged(uint64_t sector);
/* The members on which the unit at an offset need not be right, even if they are in sync. */
uint64_t judge_suspects(uint32_t offset);

#endif
