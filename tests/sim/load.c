// SPDX-License-Identifier: GPL-2.0-only
/* Requests that overlap take turns, so the model always knows which write came last. */
#include <inttypes.h>

#include "../rig/crash/model.h"
#include "../rig/pattern.h"
#include "growth.h"
#include "judge.h"
#include "load.h"
#include "run.h"

#define MOST_SECTORS	2048U
#define MOST_USERS	48
#define HOT_SPOTS	3

struct io {
	struct dm_request request;
	struct model_write write;
	struct list_head link;
	uint64_t began, ticket;
	bool over, in_time;		/* it was answered while there was power */
	struct waiters ended;
	void *data;
};

static LIST_HEAD(in_flight);
static LIST_HEAD(unused);
static struct waiters changed;
static unsigned int users;
static uint32_t hot[HOT_SPOTS];
static bool settling;

/* What the users that were started last do. */
static struct {
	unsigned int requests;		/* left */
	unsigned int writes, fua, flushes;	/* in 16 */
	unsigned int discards;		/* likewise, of the writes */
	uint32_t longest;
	uint32_t focus;			/* if not 0: they keep to this offset, less one */
	uint64_t next, pause;
	bool sequential;
} job;

void load_reset(void)
{
	model_reset(array.sectors, !array.plan.dirty);
	for (unsigned int i = 0; i < HOT_SPOTS; i++)
		hot[i] = draw(array.plan.offsets);
}

uint32_t load_draw_offset(void)
{
	return round_down(one_in(3) ? draw(array.plan.offsets) : draw_from(hot), array.plan.unit);
}

static bool overlaps(uint64_t sector, uint32_t sectors)
{
	struct io *io;

	list_for_each_entry(io, &in_flight, link)
		if (io->request.sector < sector + sectors &&
		    sector < io->request.sector + io->request.sectors)
			return true;
	return false;
}

/* The model hears of an answer at once, since power may fail before the user runs again. */
static void done(struct dm_request *request)
{
	struct io *io = container_of(request, struct io, request);

	io->over = true;
	io->in_time = disks_have_power;
	waiters_wake(&io->ended);
	if (!io->in_time || request->failed)
		return;
	if (request->kind == DM_FLUSH)
		model_end_flush(io->ticket);
	else if (request->kind != DM_READ)
		model_end_write(&io->write, request->kind == DM_WRITE_FUA);
}

static struct io *begin(int kind, uint64_t sector, uint32_t sectors)
{
	struct io *io;
	void *data;

	while (overlaps(sector, sectors))
		thread_wait(&changed, 0);
	io = list_first_entry_or_null(&unused, struct io, link);
	if (io)
		list_del(&io->link);
	else
		io = allocate(sizeof(*io));
	data = io->data ?: allocate(MOST_SECTORS * SECTOR);
	*io = (struct io){
		.request = { kind, sector, sectors, data, done },
		.write = { sector, sectors },
		.began = threads_now,
		.ticket = model_begin_flush(),
		.data = data,
	};
	list_add(&io->link, &in_flight);
	return io;
}

static void check(const struct io *io)
{
	const uint64_t end = io->request.sector + io->request.sectors;

	for (uint64_t at = io->request.sector, next; at < end; at = next) {
		next = min(round_up(at + 1, array.plan.unit), end);
		if (!judge_spoilt(at) &&
		    model_check(io->data + (at - io->request.sector) * SECTOR, at, next - at, settling))
			sim_fail("wrong: a read of sector %" PRIu64 " gave what it may not hold", at);
	}
}

/* A discard must zero the whole stripes in it, if their width is known, and may zero the rest. */
static void begin_discard(struct io *io)
{
	const uint64_t width = array.plan.chunk * array.mesh.data_members;
	const uint64_t start = DIV_ROUND_UP(io->write.sector, width) * width;
	const uint64_t end = (io->write.sector + io->write.sectors) / width * width;

	model_loosen(io->write.sector, io->write.sectors);
	io->write.sector = start;
	io->write.sectors = start < end && !growth_is_moving() ? end - start : 0;
}

/* The first write to a grain writes all of it. */
static void widen(uint64_t *sector, uint32_t *sectors)
{
	const uint64_t size = array_grain_sectors(), first = *sector / size * size;
	uint64_t end = *sector + *sectors;
	const uint64_t last = (end - 1) / size * size;

	if (!array.plan.grain && !array.table.upgrade)
		return;
	if (growth_is_moving()) {
		*sector -= min(*sector, size);
		end = min(end + size, array.sectors);
	}
	if (model_may_be_zero(first, size))
		*sector = min(*sector, first);
	if (model_may_be_zero(last, size))
		end = max(end, min(last + size, array.sectors));
	*sectors = end - *sector;
}

static bool run(int kind, uint64_t sector, uint32_t sectors)
{
	static const char * const names[] = { "read", "write", "FUA write", "flush", "discard",
					      "write-zeroes" };
	struct io *io = begin(kind, sector, sectors);
	const bool write = kind != DM_READ;
	bool good;

	trace_request("%s %" PRIu64 "+%u", names[kind], sector, sectors);
	if (kind >= DM_DISCARD)
		judge_discard_begins(sector, sectors);
	if (kind == DM_DISCARD)
		begin_discard(io);
	if (write && sectors) {
		io->write.zeros = kind >= DM_DISCARD;
		if (!io->write.zeros)
			widen(&sector, &sectors);
		model_begin_write(&io->write);
		if (!io->write.zeros)
			pattern_fill(io->data, io->write.sector, io->write.sectors, io->write.stamp);
	}
	judge_request_begins(sector, sectors, write);
	dm_submit(array.device, &io->request);
	while (!io->over)
		thread_wait(&io->ended, 0);

	good = io->in_time && !io->request.failed;
	if (io->in_time && !good) {
		trace("%s %" PRIu64 "+%u FAILS", names[kind], sector, sectors);
		judge_request_failed(sector, sectors, write, io->began);
	}
	if (write && !good)
		judge_write_unfinished(sector, sectors);
	/* A fault may have struck since it began. */
	judge_request_begins(sector, sectors, write);
	if (good && !write)
		check(io);
	list_move(&io->link, &unused);
	waiters_wake(&changed);
	return good;
}

bool load_read(uint64_t sector, uint32_t sectors)
{
	return run(DM_READ, sector, sectors);
}

bool load_write(uint64_t sector, uint32_t sectors, bool fua)
{
	return run(fua ? DM_WRITE_FUA : DM_WRITE, sector, sectors);
}

bool load_discard(uint64_t sector, uint32_t sectors, bool write_zeroes)
{
	return run(write_zeroes ? DM_WRITE_ZEROES : DM_DISCARD, sector, sectors);
}

bool load_flush(void)
{
	return run(DM_FLUSH, 0, 0);
}

static void draw_range(uint64_t *sector, uint32_t *sectors)
{
	const uint32_t step = one_in(4) ? array.plan.block : array.plan.unit;
	const uint32_t offset = (job.focus ? job.focus - 1 : load_draw_offset()) +
				round_down(draw(array.plan.unit), step);

	*sectors = round_up(job.sequential ? job.longest : draw_scale(job.longest), step);
	if (job.sequential)
		*sector = job.next % array.sectors;
	else
		while (!array_sector_at(draw(array.mesh.members), offset, sector))
			continue;
	*sector %= array.sectors;
	*sectors = min(*sectors, array.sectors - *sector);
	job.next = *sector + *sectors;
}

/* Mostly whole grains around a range, and at times with ragged ends. */
static bool discard_around(uint64_t sector, uint32_t sectors)
{
	const uint64_t size = array_grain_sectors();
	uint64_t end = sector + sectors;

	if (!one_in(4))
		sector = sector / size * size;
	if (!one_in(4))
		end = (end / size + (one_in(3) ? draw_scale(64) : 1)) * size;
	return load_discard(sector, min(end, array.sectors) - sector, one_in(4));
}

static bool change(uint64_t sector, uint32_t sectors)
{
	if (draw(16) < job.discards && dm_can_discard(array.device))
		return discard_around(sector, sectors);
	return load_write(sector, sectors, draw(16) < job.fua);
}

static void user(void *unused)
{
	while (job.requests && disks_have_power) {
		uint32_t sectors;
		uint64_t sector;

		job.requests--;
		draw_range(&sector, &sectors);
		if (array.table.read_only || draw(16) >= job.writes)
			load_read(sector, sectors);
		else if (change(sector, sectors) && draw(16) < job.flushes)
			load_flush();
		if (job.pause)
			thread_sleep(draw_scale(job.pause));
	}
	users--;
	waiters_wake(&changed);
}

static void start_users(unsigned int count)
{
	trace("load of %u requests", job.requests);
	for (; count && users < MOST_USERS; count--) {
		users++;
		thread_start("user", user, NULL);
	}
}

static void draw_job(void)
{
	static const unsigned int shares[] = { 0, 0, 1, 4, 16 }, writes[] = { 4, 12, 16, 16 };

	job.requests = draw_scale(one_in(16) ? 200 : 24);
	job.writes = draw_from(writes);
	job.discards = 0;
	job.fua = draw_from(shares);
	job.flushes = draw_from(shares);
	job.longest = one_in(2) ? array.plan.unit : draw_scale(one_in(8) ? MOST_SECTORS : 128);
	job.focus = one_in(4) ? 1 + load_draw_offset() : 0;
	job.sequential = one_in(6);
	job.next = round_down(draw(array.sectors), array.plan.chunk);
	job.pause = one_in(8) ? draw_scale(8000) * MILLISECOND : 0;
}

void load_start(void)
{
	draw_job();
	start_users(draw_scale(job.requests));
}

void load_start_flood(void)
{
	draw_job();
	job.longest = MOST_SECTORS / 2;
	job.requests = min(DIV_ROUND_UP(2 * array.sectors, job.longest), 2 * MOST_USERS);
	job.writes = 16;
	job.sequential = true;
	job.pause = 0;
	start_users(job.requests);
}

void load_start_discards(void)
{
	load_start();
	job.discards = draw_scale(16);
}

bool load_running(void)
{
	return users;
}

void load_wait(void)
{
	job.pause = 0;
	while (users)
		thread_wait(&changed, 0);
}

/* What a member's return may mend is not listed. */
static bool any_disk_silent(void)
{
	for_each_member(slot, array.mesh.all)
		if (array.disk[slot]->dead)
			return true;
	return false;
}

/* Background work may mend or mark the unit meanwhile, so it gets a second look. */
static bool verify_unit(uint64_t sector)
{
	for (unsigned int looks = 0; looks < 3; looks++) {
		if (load_read(sector, array.plan.unit))
			return true;
		if (array.table.read_only || !disks_have_power || judge_spoilt(sector) ||
		    any_disk_silent() || judge_lost_list(sector))
			return false;
	}
	sim_fail("unlisted: sector %" PRIu64 " cannot be read, and is not listed as lost", sector);
}

unsigned int load_verify(bool settle)
{
	const uint32_t step = one_in(2) ? 256 : 1024;
	unsigned int failed = 0;

	trace("verify");
	settling = settle;
	for (uint64_t at = 0; at < array.sectors && disks_have_power; at += step) {
		const uint32_t sectors = min(step, array.sectors - at);

		if (load_read(at, sectors))
			continue;
		for (uint32_t done = 0; done < sectors && disks_have_power; done += array.plan.unit)
			failed += !verify_unit(at + done);
	}
	settling = false;
	return failed;
}
