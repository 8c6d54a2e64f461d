// SPDX-License-Identifier: GPL-2.0-only
/*
 * The stored images, opened with the core alone. They were written on x86-64, so
 * elsewhere this shows that the format owes nothing to byte order or word size.
 */
#include <fcntl.h>
#include <unistd.h>

#include "core/growth.h"
#include "core/plan.h"
#include "core/replay.h"
#include "core/survey.h"
#include "core/usedmap.h"
#include "reference.h"

#define IMAGES		"../images"
#define MOST_MEMBERS	12
#define CHUNK		32
#define VOLUME_SECTORS	16384
#define GROWN_SECTORS	(4ULL * 9210 * MESHR_MIB)
#define MOST_PAGES	32

static const char *directory;
static const char *format = ".";	/* the folder of the images */
static const char *shape = "3x3";
static u64 length = VOLUME_SECTORS;
static int files[MOST_MEMBERS];

static struct {
	struct meshr_geometry geo;
	struct meshr_decoder *decoder;
	struct meshr_probe probes[MOST_MEMBERS];
	struct meshr_verdict verdict;
	struct meshr_map map;
	struct meshr_replay replay;
	__le64 used[MOST_PAGES * MESHR_MIN_UNIT * MESHR_SECTOR / 8];
} array;

static _Alignas(64) u8 cells[MOST_MEMBERS][CHUNK * MESHR_SECTOR];

static int read_file(void *context, unsigned int member, u64 sector, u32 sectors, void *data)
{
	ssize_t bytes = sectors * MESHR_SECTOR;

	return pread(files[member], data, bytes, sector * MESHR_SECTOR) == bytes ? 0 : -EIO;
}

static const struct meshr_reader reader = { .read = read_file };

static void take_file(const char *name, unsigned int member)
{
	char path[200];

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	if (files[member])
		close(files[member]);
	files[member] = open(path, O_RDONLY | O_CLOEXEC);
	check(files[member] > 0);
	unlink(path);
}

static void unpack(const char *image)
{
	char text[200];

	snprintf(text, sizeof(text), "tar -C %s -xf " IMAGES "/%s/%s.tar.xz", directory, format,
		 image);
	check_eq(system(text), 0);
	for (unsigned int i = 0; i < geometry(shape, MESHR_RAID5, CHUNK)->members; i++) {
		snprintf(text, sizeof(text), "member%u", i);
		take_file(text, i);
	}
}

static void close_array(void)
{
	for (unsigned int i = 0; i < MOST_MEMBERS; i++)
		meshr_free(array.probes[i].super);
	meshr_replay_free(&array.replay);
	meshr_free(array.decoder);
	memset(&array, 0, sizeof(array));
}

static void check_super(const struct meshr_super *super)
{
	check(super);
	check(meshr_shape_equal(&super->fixed.shape, &array.geo.shape));
	check_eq(super->fixed.layout, MESHR_RAID5);
	check_eq(super->fixed.chunk, CHUNK);
	check_eq(meshr_volume_length(super), length);
}

static void read_used_map(void)
{
	const struct meshr_verdict *verdict = &array.verdict;
	struct meshr_root root;
	u8 health[MOST_PAGES] = {};

	memset(array.used, 0xff, sizeof(array.used));
	check_eq(!verdict->newest->used.shift, !strcmp(format, "."));
	if (!verdict->newest->used.shift)
		return;
	check_eq(1 << verdict->newest->used.shift, CHUNK);
	check(meshr_pages(&verdict->newest->fixed, &verdict->newest->used) <= MOST_PAGES);
	check_eq(meshr_read_root(&reader, verdict->newest, &verdict->voters, &root, NULL), 0);
	check_eq(meshr_read_pages(&reader, verdict->newest, &verdict->voters, &root, array.used,
				  health), 0);
	for (unsigned int page = 0; page < MOST_PAGES; page++)
		check_eq(health[page], MESHR_PAGE_SOUND);
}

/* Without the members below @first. */
static void open_array(unsigned int first)
{
	struct meshr_verdict *verdict = &array.verdict;
	struct meshr_set none = {};

	close_array();
	array.geo = *geometry(shape, MESHR_RAID5, CHUNK);
	array.decoder = meshr_decoder_create(&array.geo);
	for (unsigned int i = first; i < array.geo.members; i++) {
		check_eq(meshr_probe(&reader, i, &array.probes[i]), 0);
		check_super(array.probes[i].super);
		check_eq(array.probes[i].super->index, i);
	}
	meshr_judge(array.probes, array.decoder, NULL, &none, verdict);
	check(!verdict->fatal);
	meshr_geometry_of(&array.geo, verdict->newest);
	check_eq(meshr_read_map(&reader, verdict->newest, &verdict->voters, &array.map, NULL), 0);
	check_eq(array.map.lost.count, 0);
	check_eq(meshr_replay_scan(&array.replay, &reader, verdict->newest, &array.map.lost,
				   array.decoder, &verdict->voters), 0);
	check(meshr_set_empty(&array.replay.broken));
	read_used_map();
}

static void read_cell(unsigned int cell, u64 offset)
{
	const struct meshr_layout_info *fixed = &array.verdict.newest->fixed;

	for (u32 done = 0, run; done < CHUNK; done += run) {
		u64 sector;

		run = CHUNK - done;
		sector = meshr_replay_find(&array.replay, fixed, cell, offset + done, &run);
		check_eq(read_file(NULL, cell, sector, run, cells[cell] + done * MESHR_SECTOR), 0);
	}
}

/* Returns the chunk that begins at @sector of the volume. */
static const u8 *read_chunk(u64 sector)
{
	struct meshr_request request = { .unusable = array.verdict.unusable };
	void *buffers[MOST_MEMBERS];
	unsigned int wanted, cell;
	struct meshr_set stored;
	struct meshr_plan plan;
	u64 offset;

	wanted = meshr_locate_sector(&array.geo, sector, &offset);
	if (!meshr_bit(array.used, offset / CHUNK))
		return memset(cells[0], 0, sizeof(cells[0]));
	meshr_roles_at(&array.geo, offset, &request.roles);
	meshr_set_add(&request.want, wanted);
	meshr_plan_make(&plan, &request, array.decoder);
	check(!meshr_set_has(&plan.unknown, wanted));

	for (cell = 0; cell < MOST_MEMBERS; cell++)
		buffers[cell] = memset(cells[cell], 0xa5, sizeof(cells[cell]));
	stored = plan.read;
	meshr_drop_void(&array.geo, offset, &stored);
	meshr_set_for_each(cell, &plan.read)
		memset(cells[cell], 0, sizeof(cells[cell]));
	meshr_set_for_each(cell, &stored)
		read_cell(cell, offset);
	meshr_plan_decode(&plan, &request, array.decoder, buffers, CHUNK * MESHR_SECTOR);
	return cells[wanted];
}

static bool volume_is_right(void)
{
	FILE *sum = popen("sha256sum | cmp -s - " IMAGES "/volume.sha256", "w");

	check(sum);
	for (u64 sector = 0; sector < VOLUME_SECTORS; sector += CHUNK)
		check_eq(fwrite(read_chunk(sector), MESHR_SECTOR, CHUNK, sum), CHUNK);
	return !pclose(sum);
}

/* With two members left out, the parity is read as well. Leaves the whole array open. */
static void opens(const char *image, enum meshr_member_state state_of_4)
{
	unpack(image);
	for (int first = 2; first >= 0; first -= 2) {
		open_array(first);
		context("%s, from member %d on", image, first);
		check_eq(array.verdict.newest->entry[4].state, state_of_4);
		check(volume_is_right());
	}
}

static void clean(void)
{
	opens("clean", MESHR_IN_SYNC);
	check_eq(array.replay.count, 0);
}

static void crashed(void)
{
	opens("crashed", MESHR_IN_SYNC);
	/* The newest data is in the journal alone. */
	meshr_replay_free(&array.replay);
	memset(&array.replay, 0, sizeof(array.replay));
	check(!volume_is_right());
}

static void degraded(void)
{
	opens("degraded", MESHR_FAILED);
	check_eq(array.probes[4].standing, MESHR_STALE);
	/* The first region was written while member 4 was away. */
	check(array.map.changed[0] & 1);
}

static void rebuilding(void)
{
	opens("rebuilding", MESHR_RECOVERING);
	check_eq(array.probes[4].standing, MESHR_CURRENT);
}

static void with_a_used_map(void)
{
	format = "used-map";
	clean();
	crashed();
	degraded();
	rebuilding();
}

static void reshaping(void)
{
	const struct meshr_geometry *geo = &array.geo;

	format = "growth";
	shape = "4x3";
	opens("reshaping", MESHR_IN_SYNC);
	check_eq(geo->data_before, 4);
	/* One end of the volume lies on either side of a gap. */
	check(meshr_moved(geo) < meshr_unmoved(geo, meshr_moved(geo)));
	check(meshr_unmoved(geo, meshr_moved(geo)) < 127 * CHUNK);
}

static void check_notes(const struct meshr_super *super)
{
	static const char host[] = "\x01\x23\x45\x67\x89\xab\xcd\xef\x01\x23\x45\x67\x89\xab\xcd\xef";
	const struct meshr_finding *finding = super->findings.finding;

	check(!memcmp(super->owner.host, host, MESHR_HOST_BYTES));
	check(!strcmp(super->owner.name, "alpha"));
	check(!super->owner.running);
	check(!strcmp(super->entry[0].tag, "shelf-1/bay-0"));
	check(!strcmp(super->entry[8].tag, "shelf-3/bay-2"));
	check_eq(meshr_unrepaired(&super->findings.tally), 1);
	check_eq(super->findings.count, 1);
	check_eq(finding->member, 8);
	check_eq(finding->offset, 5);
	check_eq(finding->sectors, 1);
}

static void replacing(void)
{
	const struct meshr_super *super;
	struct meshr_probe *heir = &array.probes[9];

	format = "growth";
	shape = "3x3";
	opens("replacing", MESHR_IN_SYNC);
	super = array.verdict.newest;
	take_file("heir", 9);
	check_notes(super);
	check_eq(meshr_probe(&reader, 9, heir), 0);
	check(heir->super);
	check_eq(meshr_own_slot(heir->super), 4);
	check(meshr_is_heir(super, heir->super));
	check(super->entry[4].heir.progress >= CHUNK);
	check(super->entry[4].heir.progress <= 127 * CHUNK);
}

static void grown(void)
{
	const struct meshr_super *super;

	format = "growth";
	shape = "3x3";
	length = GROWN_SECTORS;
	opens("grown", MESHR_IN_SYNC);
	super = array.verdict.newest;
	check(super->used.offset >= super->fixed.data_offset + GROWN_SECTORS / 4);
	check(meshr_bit(array.used, GROWN_SECTORS / 4 / CHUNK - 1));
}

int main(void)
{
	char name[] = "/tmp/meshraid-images-XXXXXX";

	directory = mkdtemp(name);
	if (!directory)
		err(EXIT_USAGE, "%s", name);
	run_case("the clean image opens", clean);
	run_case("the crashed image opens, through its journal", crashed);
	run_case("the degraded image opens, and knows what changed", degraded);
	run_case("the image that was rebuilding opens", rebuilding);
	run_case("so do all four with a used map", with_a_used_map);
	run_case("the image that was reshaping opens, in both shapes", reshaping);
	run_case("the image that was replacing knows its heir, and has its notes", replacing);
	run_case("the grown image opens, with its used map behind the data", grown);
	close_array();
	rmdir(directory);
	return finish();
}
