/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Device-mapper lets any number of tables open one device. Claims keep a member,
 * and an array, to one mapped device, while letting that device reload.
 */
#ifndef MESHR_CLAIM_H
#define MESHR_CLAIM_H

#include "base/spec.h"
#include "member/member.h"

/* Claim the members' devices. Logs the cause of an error. */
struct meshr_claim *meshr_claim_devices(const struct meshr_spec *spec,
					struct meshr_members *members, struct mapped_device *md);

/* Claim the array itself, which other devices may reach too. Logs the cause of an error. */
int meshr_claim_uuid(struct meshr_claim *claim, const u8 *uuid);

/* Give up devices and array. Until the release, the members' requests are still seen below. */
void meshr_claim_retire(struct meshr_claim *claim);
void meshr_claim_release(struct meshr_claim *claim);

/*
 * A table that has loaded was judged by the slots as they are, so the one that runs may not
 * change them by itself. Returns false if there is such a table. Until the end, loads wait.
 */
bool meshr_claim_begin_restart(struct meshr_claim *claim);
void meshr_claim_end_restart(struct meshr_claim *claim);

/* Counts mapped devices from 1, in the order in which they got their first table. */
int meshr_claim_rank(const struct meshr_claim *claim);

/*
 * Held while the superblocks are being written, and by a new table of the same
 * mapped device when it has to read them again.
 */
struct mutex *meshr_claim_superblock_lock(struct meshr_claim *claim);

/* Whether some table has abandoned requests on a device of @member that have not ended. */
bool meshr_claim_is_stuck(const struct meshr_member *member);

/* Whether some table has an errand running on @path's device, and when that last @asked. */
bool meshr_claim_has_errand(const struct meshr_path *path, unsigned long *asked);

/* What a table finds when it comes to take over its mapped device. */
enum meshr_handover {
	MESHR_NOT_SERVING,
	MESHR_SERVING,		/* its bitmap is busy, and will be clear by the resume */
	MESHR_SERVING_STALE,	/* but for regions that await their resync */
	MESHR_SUSPENDED_WELL,
};

/* The array has started writable. @ask says how it is, and does not sleep on I/O. */
void meshr_claim_run(struct meshr_claim *claim, enum meshr_handover (*ask)(void *context),
		     void *context);

/* It has stopped, or has not started. */
void meshr_claim_stop(struct meshr_claim *claim, enum meshr_handover handover);

enum meshr_handover meshr_claim_handover(struct meshr_claim *claim);

/*
 * The table has started at @generation, or with 0 has failed to. A read-only table
 * records nothing on the members, so its successors learn from this what it knew:
 * whether this mapped device has served the array at @super's generation or before,
 * and whether it has done so with a device of @member faulty.
 */
void meshr_claim_serve(struct meshr_claim *claim, u64 generation);
bool meshr_claim_has_served(struct meshr_claim *claim, const struct meshr_super *super);
bool meshr_claim_served_without(struct meshr_claim *claim, const struct meshr_member *member);

/* The latest generation of the array that a table of this mapped device serves, or 0. */
u64 meshr_claim_last_served(struct meshr_claim *claim, const u8 *uuid);

/*
 * The array has reached @generation on this mapped device. meshr_claim_reached() gives
 * the last such, or 0 if the device has not held the array writable. A NULL
 * @uuid stands for any array.
 */
void meshr_claim_reach(struct meshr_claim *claim, const u8 *uuid, u64 generation);
u64 meshr_claim_reached(struct meshr_claim *claim, const u8 *uuid);

#endif
