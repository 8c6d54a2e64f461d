/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Requests to members, on the array's own memory. Submitting needs process
 * context, but never waits for the member. A request that fails on one path is
 * tried on the other. A write or flush that fails all the same makes its member
 * faulty before it is reported, unless its group is lenient.
 */
#ifndef MR_IO_H
#define MR_IO_H

#include "base/runner.h"
#include "member/member.h"

#define MR_METADATA_WRITE	(REQ_OP_WRITE | REQ_FUA | REQ_SYNC | REQ_IDLE | REQ_META)

/*
 * Requests that are awaited together. When a member becomes faulty its requests
 * are abandoned: they count as failed at once, though the device may still be
 * using their memory. The owner keeps that memory until member->abandoned is
 * zero, or else makes the group patient.
 */
struct mr_group {
	atomic_t pending;
	bool patient;
	bool quiet;			/* its failures are not held against the member */
	bool lenient;			/* a write that fails leaves the member in use */
	bool any_failed;
	struct mr_set failed;		/* valid if @any_failed */
	struct mr_task *task;
};

void mr_group_begin(struct mr_group *group);

/* No more requests. Returns true if all have ended; else @task is queued when they have. */
bool mr_group_end(struct mr_group *group, struct mr_task *task);

/* The same, sleeping. Returns true if none failed. */
bool mr_group_wait(struct mr_group *group);

/* One range of a member, gathered from several buffers. */
struct mr_transfer {
	struct mr_member *member;
	struct mr_group *group;
	blk_opf_t opf;
	sector_t sector;
	unsigned int buffers;		/* how many will be added */
	unsigned int only_path;		/* if not 0: that path plus one, and no retry */
	struct bio *bio;
};

void mr_transfer_add(struct mr_transfer *transfer, void *data, u32 sectors);
void mr_transfer_end(struct mr_transfer *transfer);

/* A transfer of one buffer. */
void mr_io(struct mr_member *member, struct mr_group *group, blk_opf_t opf, sector_t sector,
	   u32 sectors, void *data);

/*
 * The same, sleeping, for a start; a read is quiet. It goes through a copy, so @data
 * is free on return even if the request was abandoned. Returns 0 or -EIO.
 */
int mr_io_sync(struct mr_member *member, blk_opf_t opf, sector_t sector, u32 sectors, void *data);

/*
 * For a start, after requests on @buffer to a member that was not faulty before them. If they
 * were abandoned, the member takes @buffer, which is from mr_alloc(), and this returns true.
 */
bool mr_io_forsake(struct mr_member *member, void *buffer);

/* The age in jiffies of the oldest request that failing @member would abandon, or 0. */
unsigned long mr_io_silence(struct mr_member *member);

/* For the core. It reads with mr_io_sync(). */
struct mr_reader mr_io_reader(struct mr_members *members);

/*
 * Flush the members that are not faulty. Returns the new epoch: what ended in an
 * earlier one is durable once @group has ended, and mr_io_flushed() notes that.
 * With @if_written, members with nothing to flush are passed over; such flushes
 * must not overlap.
 */
unsigned long mr_io_flush(struct mr_members *members, struct mr_group *group, bool if_written);
void mr_io_flushed(struct mr_members *members, unsigned long epoch);

/* Take a member out of use, and abandon its requests. Any context. */
void mr_member_fail(struct mr_member *member, const char *cause);

/* For device.c. */
int mr_io_init(struct mr_members *members);
void mr_io_exit(struct mr_members *members);

#endif
