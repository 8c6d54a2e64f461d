/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Choosing the disks with which a stopped array starts. Nothing here writes.
 *
 * A heap is the disks at hand, in no order: members of any array, spares, copies,
 * second paths, and members that have been replaced. A roster is the outcome for
 * one array: which disk of the heap takes each slot, and the core's verdict on them.
 */
#ifndef MESHRAID_ROSTER_H
#define MESHRAID_ROSTER_H

#include "lib/array/disk.h"

/* What the user has said about the heap. */
struct wishes {
	struct drive *pairs;	/* paths that were given as HPATH,VPATH */
	unsigned int nr_pairs;
	struct disk **preferred;
	unsigned int nr_preferred;
	bool forced;
	bool for_table, writable;	/* pass over disks that cannot be in such a table */
};

struct roster {
	struct meshr_geometry geo;
	struct meshr_decoder *decoder;
	struct drive drives[MESHR_MAX_MEMBERS];	/* empty where the slot stays absent */
	struct disk *disks[MESHR_MAX_MEMBERS];	/* a path to each, for disk_reader() */
	struct drive heirs[MESHR_MAX_MEMBERS];	/* empty where there is none at hand */
	struct meshr_set lacking_heirs;		/* the slots that list one all the same */
	struct meshr_verdict verdict;
	struct meshr_set overruled;		/* written apart from the --prefer side */
};

#define autoroster __cleanup(roster_free)

/* Refuses a tie between copies, and two histories, unless a preferred disk settles them. */
struct roster *roster_make(const struct disks *heap, const u8 *uuid, const struct wishes *wishes);
void roster_free(struct roster **roster);

/* The members that the superblock has in sync, but that are not among the usable @voters. */
void roster_newly_gone(const struct roster *roster, const struct meshr_set *voters,
		       struct meshr_set *gone);

/*
 * Warns of the disks that were released, or put to other use. Where that is not certain, and
 * their array is lost without them, they count as members again if one may @trust them.
 */
void heap_settle_reused(struct disks *heap, bool trust);

/* The newest superblock of each array that has a member in the heap, oldest array first. */
int heap_arrays(const struct disks *heap, const struct meshr_super ***supers);

/*
 * The one array that is meant: that of @uuid if it is given, else the only one,
 * else the only one called @name. With @by_name no other name will do.
 */
const struct meshr_super *heap_choose(const struct disks *heap, const u8 *uuid, const char *name,
				      bool by_name);

/* Records the heap's spares of a running array, with their paths paired. */
int heap_remember_spares(const struct disks *heap, const u8 *uuid);

/* Whether two devices with one member's superblock are taken for paths, not for copies. */
bool are_two_paths(const struct disk *a, const struct disk *b);

#endif
