/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Requests to members, on the array's own memory. Submitting needs process
 * context, and waits for the member only if memory has run out. A request that fails on
 * one path is tried on the other. A write or flush that fails all the same makes its
 * member faulty before it is reported, unless its group is lenient.
 *
 * Writes and flushes go to a member's heir as well (heir.h). Void cells (core/address.h)
 * are not asked for: they read as zeros, and writes to them succeed.
 */
#ifndef MESHR_IO_H
#define MESHR_IO_H

#include "base/runner.h"
#include "member/member.h"

#define MESHR_METADATA_WRITE	(REQ_OP_WRITE | REQ_FUA | REQ_SYNC | REQ_IDLE | REQ_META)

/*
 * Requests that are awaited together. When a member becomes faulty its requests
 * are abandoned: they count as failed at once, though the device may still be
 * using their memory. The owner keeps that memory until member->abandoned is
 * zero, or else makes the group patient.
 */
struct meshr_group {
	atomic_t pending;
	bool patient;
	bool quiet;			/* its failures are not held against the member */
	bool lenient;			/* a write that fails leaves the member in use */
	bool batched;			/* many like it follow at once, under the same plug */
	bool any_failed;
	struct meshr_set failed;	/* valid if @any_failed */
	struct meshr_task *task;
};

void meshr_group_begin(struct meshr_group *group);

/* No more requests. Returns true if all have ended; else @task is queued when they have. */
bool meshr_group_end(struct meshr_group *group, struct meshr_task *task);

/* The same, sleeping. Returns true if none failed. */
bool meshr_group_wait(struct meshr_group *group);

/* One range of a member, gathered from several buffers. */
struct meshr_transfer {
	struct meshr_member *member;
	struct meshr_group *group;
	blk_opf_t opf;
	sector_t sector;
	unsigned int buffers;		/* how many will be added */
	unsigned int only_path;		/* if not 0: that path plus one, and no retry */
	struct bio *bio;
};

void meshr_transfer_add(struct meshr_transfer *transfer, void *data, u32 sectors);
void meshr_transfer_end(struct meshr_transfer *transfer);

/* A transfer of one buffer. */
void meshr_io(struct meshr_member *member, struct meshr_group *group, blk_opf_t opf,
	      sector_t sector, u32 sectors, void *data);

/*
 * The same, sleeping, for a start; a read is quiet. It goes through a copy, so @data
 * is free on return even if the request was abandoned. Returns 0 or -EIO.
 */
int meshr_io_sync(struct meshr_member *member, blk_opf_t opf, sector_t sector, u32 sectors,
		  void *data);

/*
 * For a start, after requests on @buffer to a member that was not faulty before them. If they
 * were abandoned, the member takes @buffer, which is from meshr_alloc(), and this returns true.
 */
bool meshr_io_forsake(struct meshr_member *member, void *buffer);

/* The age in jiffies of the oldest request that failing @member would abandon, or 0. */
unsigned long meshr_io_silence(struct meshr_member *member);

/* For the core. It reads with meshr_io_sync(). */
struct meshr_reader meshr_io_reader(struct meshr_members *members);

/* This leaves the epoch alone. */
void meshr_io_flush_one(struct meshr_member *member, struct meshr_group *group);

/*
 * Flush the members that are not faulty. Returns the new epoch: what ended in an
 * earlier one is durable once @group has ended, and meshr_io_flushed() notes that.
 * With @if_written, members with nothing to flush are passed over; such flushes
 * must not overlap.
 */
unsigned long meshr_io_flush(struct meshr_members *members, struct meshr_group *group,
			     bool if_written);
void meshr_io_flushed(struct meshr_members *members, unsigned long epoch);

/* Both of those, sleeping. Returns the epoch. */
unsigned long meshr_io_flush_all(struct meshr_members *members);

/* Discard a range, if the member can. */
bool meshr_io_can_discard(const struct meshr_member *member);
void meshr_io_discard(struct meshr_member *member, struct meshr_group *group, sector_t sector,
		      u32 sectors);

/* Take a member out of use, and abandon its requests. Any context. */
void meshr_member_fail(struct meshr_member *member, const char *cause);

/* For device.c. */
int meshr_io_init(struct meshr_members *members);
void meshr_io_exit(struct meshr_members *members);

#endif
