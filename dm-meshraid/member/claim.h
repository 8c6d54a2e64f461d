/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Device-mapper lets any number of tables open one device. Claims keep a member,
 * and an array, to one mapped device, while letting that device reload.
 */
#ifndef MR_CLAIM_H
#define MR_CLAIM_H

#include "base/spec.h"
#include "member/member.h"

/* Claim the members' devices. Logs the cause of an error. */
struct mr_claim *mr_claim_devices(const struct mr_spec *spec, struct mr_members *members,
				  struct mapped_device *md);

/* Claim the array itself, which other devices may reach too. Logs the cause of an error. */
int mr_claim_uuid(struct mr_claim *claim, const u8 *uuid);

/* Give up devices and array. Until the release, the members' requests are still seen below. */
void mr_claim_retire(struct mr_claim *claim);
void mr_claim_release(struct mr_claim *claim);

/* Counts mapped devices from 1, in the order in which they got their first table. */
int mr_claim_rank(const struct mr_claim *claim);

/*
 * Held while the superblocks are being written, and by a new table of the same
 * mapped device when it has to read them again.
 */
struct mutex *mr_claim_superblock_lock(struct mr_claim *claim);

/* Whether some table has abandoned requests on a device of @member that have not ended. */
bool mr_claim_is_stuck(const struct mr_member *member);

/* Whether some table has an errand running on @path's device, and when that last @asked. */
bool mr_claim_has_errand(const struct mr_path *path, unsigned long *asked);

/* What a table finds when it comes to take over its mapped device. */
enum mr_handover {
	MR_NOT_SERVING,
	MR_SERVING,		/* its bitmap is busy, and will be clear by the resume */
	MR_SERVING_STALE,	/* but for regions that await their resync */
	MR_SUSPENDED_WELL,
};

/* The array has started writable. @ask says how it is, and does not sleep on I/O. */
void mr_claim_run(struct mr_claim *claim, enum mr_handover (*ask)(void *context), void *context);

/* It has stopped, or has not started. */
void mr_claim_stop(struct mr_claim *claim, enum mr_handover handover);

enum mr_handover mr_claim_handover(struct mr_claim *claim);

/*
 * The table has started at @generation, or with 0 has failed to. A read-only table
 * records nothing on the members, so its successors learn from this what it knew:
 * whether this mapped device has served the array at @super's generation or before,
 * and whether it has done so with a device of @member faulty.
 */
void mr_claim_serve(struct mr_claim *claim, u64 generation);
bool mr_claim_has_served(struct mr_claim *claim, const struct mr_super *super);
bool mr_claim_served_without(struct mr_claim *claim, const struct mr_member *member);

/* The latest generation of the array that a table of this mapped device serves, or 0. */
u64 mr_claim_last_served(struct mr_claim *claim, const u8 *uuid);

/*
 * The array has reached @generation on this mapped device. mr_claim_reached() gives
 * the last such, or 0 if the device has not held the array writable. A NULL
 * @uuid stands for any array.
 */
void mr_claim_reach(struct mr_claim *claim, const u8 *uuid, u64 generation);
u64 mr_claim_reached(struct mr_claim *claim, const u8 *uuid);

#endif
