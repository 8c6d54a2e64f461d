// SPDX-License-Identifier: GPL-2.0-only
/*
 * The stored images, opened with the core alone. They were written on x86-64, so
 * elsewhere this shows that the format owes nothing to byte order or word size.
 */
#include <fcntl.h>
#include <unistd.h>

#include "core/plan.h"
#include "core/replay.h"
#include "core/survey.h"
#include "core/usedmap.h"
#include "reference.h"

#define IMAGES		"../images"
#define MEMBERS		9
#define CHUNK		32
#define VOLUME_SECTORS	16384

static const char *directory;
static const char *format = ".";	/* the folder of the images */
static int files[MEMBERS];

static struct {
	const struct meshr_geometry *geo;
	struct meshr_decoder *decoder;
	struct meshr_probe probes[MEMBERS];
	struct meshr_verdict verdict;
	struct meshr_map map;
	struct meshr_replay replay;
	__le64 used[MESHR_MIN_UNIT * MESHR_SECTOR / 8];
} array;

static _Alignas(64) u8 cells[MEMBERS][CHUNK * MESHR_SECTOR];

static int read_file(void *context, unsigned int member, u64 sector, u32 sectors, void *data)
{
	ssize_t bytes = sectors * MESHR_SECTOR;

	return pread(files[member], data, bytes, sector * MESHR_SECTOR) == bytes ? 0 : -EIO;
}

static const struct meshr_reader reader = { .read = read_file };

static void unpack(const char *image)
{
	char text[200];

	snprintf(text, sizeof(text), "tar -C %s -xf " IMAGES "/%s/%s.tar.xz", directory, format,
		 image);
	check_eq(system(text), 0);
	for (unsigned int i = 0; i < MEMBERS; i++) {
		snprintf(text, sizeof(text), "%s/member%u", directory, i);
		if (files[i])
			close(files[i]);
		files[i] = open(text, O_RDONLY | O_CLOEXEC);
		check(files[i] > 0);
		unlink(text);
	}
}

static void close_array(void)
{
	for (unsigned int i = 0; i < MEMBERS; i++)
		meshr_free(array.probes[i].super);
	meshr_replay_free(&array.replay);
	meshr_free(array.decoder);
	memset(&array, 0, sizeof(array));
}

static void check_super(const struct meshr_super *super)
{
	check(super);
	check(meshr_shape_equal(&super->fixed.shape, &array.geo->shape));
	check_eq(super->fixed.layout, MESHR_RAID5);
	check_eq(super->fixed.chunk, CHUNK);
	check_eq(super->volume_sectors, VOLUME_SECTORS);
}

static void read_used_map(void)
{
	const struct meshr_verdict *verdict = &array.verdict;
	struct meshr_root root;
	u8 health;

	memset(array.used, 0xff, sizeof(array.used));
	check_eq(!verdict->newest->used.shift, !strcmp(format, "."));
	if (!verdict->newest->used.shift)
		return;
	check_eq(1 << verdict->newest->used.shift, CHUNK);
	check_eq(meshr_read_root(&reader, verdict->newest, &verdict->voters, &root, NULL), 0);
	check_eq(meshr_read_pages(&reader, verdict->newest, &verdict->voters, &root, array.used,
				  &health), 0);
	check_eq(health, MESHR_PAGE_SOUND);
}

/* Without the members below @first. */
static void open_array(unsigned int first)
{
	struct meshr_verdict *verdict = &array.verdict;
	struct meshr_set none = {};

	close_array();
	array.geo = geometry("3x3", MESHR_RAID5, CHUNK);
	array.decoder = meshr_decoder_create(array.geo);
	for (unsigned int i = first; i < MEMBERS; i++) {
		check_eq(meshr_probe(&reader, i, &array.probes[i]), 0);
		check_super(array.probes[i].super);
		check_eq(array.probes[i].super->index, i);
	}
	meshr_judge(array.probes, array.decoder, NULL, &none, verdict);
	check(!verdict->fatal);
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
	void *buffers[MEMBERS];
	unsigned int wanted, cell;
	struct meshr_plan plan;
	u64 offset;

	wanted = meshr_locate_sector(array.geo, sector, &offset);
	if (!meshr_bit(array.used, offset / CHUNK))
		return memset(cells[0], 0, sizeof(cells[0]));
	meshr_roles_at(array.geo, offset, &request.roles);
	meshr_set_add(&request.want, wanted);
	meshr_plan_make(&plan, &request, array.decoder);
	check(!meshr_set_has(&plan.unknown, wanted));

	for (cell = 0; cell < MEMBERS; cell++)
		buffers[cell] = memset(cells[cell], 0xa5, sizeof(cells[cell]));
	meshr_set_for_each(cell, &plan.read)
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
	close_array();
	rmdir(directory);
	return finish();
}
